// Apart from their decoder, so that a program which uses them does not need the client library's declarations.

export type KafkaFormat = 'json' | 'text' | 'bytes';

export interface KafkaMessage<Value = unknown, Key = string, Header = string> {
  key: Key | null;
  value: Value;
  /** In order; a name can come twice. `new Map(headers)` has the last of each. */
  headers: [name: string, value: Header | null][];
  /** Milliseconds since the epoch. */
  timestamp: number;
  topic: string;
  partition: number;
  offset: number;
}

/** A message that a source could not decode. */
export interface RejectedMessage {
  topic: string;
  partition: number;
  offset: number;
  reason: string;
  key: Uint8Array | null;
  value: Uint8Array | null;
}
