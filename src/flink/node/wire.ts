import type { Socket } from 'node:net';

/**
 * Each message has an index and a payload, which is a double unless something else is said. The order is that of
 * Message.java. The index of an element, a watermark or a status is an input on the way to Node, and an edge on the way back.
 */
export const MESSAGE_KINDS = [
  /** To Node: a Start, as JSON. */
  'start',
  /** See elements.ts. */
  'element',
  'watermark',
  /** 1 for idle. */
  'status',
  /** The index is a number of bytes. */
  'credit',
  /** The index is an address. See mail.ts. */
  'mail',
  /** To Node, which answers these four with `reply`. */
  'barrier',
  'savepoint',
  'complete',
  'finish',
  /** To the leader: may this checkpoint be taken? The index of the `answer` is 1 if it may. */
  'ask',
  'abandoned',
  'answer',
  'reply',
  /** To Java, as JSON. */
  'snapshot',
  'metrics',
  'report',
  /** To Java, as text. The index is 1 if the job should not be restarted. */
  'failed',
] as const;

export type MessageKind = (typeof MESSAGE_KINDS)[number];

export interface Message {
  readonly kind: MessageKind;
  readonly index: number;
  readonly payload: Buffer;
}

export interface Start {
  readonly address: number;
  readonly parallelism: number;
  readonly failuresSinceCheckpoint: number;
  /** 0 for none. */
  readonly restoredCheckpoint: number;
  /** By uid: the files with the union state of all earlier subtasks, and with this one's key groups. */
  readonly restored: Readonly<Record<string, { readonly common: string; readonly keyed: string }>>;
}

const HEADER_BYTES = 9;
/** How many bytes of elements, watermarks and statuses each side may have sent and not had back as credit. */
export const WINDOW_BYTES = 512 * 1024;

export function costOf(payload: Uint8Array): number {
  return HEADER_BYTES + payload.length;
}

export function numberPayload(value: number): Buffer {
  const payload = Buffer.allocUnsafe(8);
  payload.writeDoubleBE(value);
  return payload;
}

/** Messages to and from the subtask's Java side. It always reads: credit is what holds a sender back. */
export class Wire {
  /** What Java has room for. It may be overdrawn by one message. */
  credit = WINDOW_BYTES;
  #chunks: Buffer[] = [];
  #bufferedBytes = 0;
  #neededBytes = HEADER_BYTES;

  constructor(
    private readonly socket: Socket,
    private readonly receive: (message: Message) => void,
  ) {
    socket.on('data', (chunk) => this.#take(chunk));
  }

  #take(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#bufferedBytes += chunk.length;
    if (this.#bufferedBytes < this.#neededBytes) return;
    let rest = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks);
    for (;;) {
      this.#neededBytes = HEADER_BYTES + (rest.length < HEADER_BYTES ? 0 : rest.readInt32BE(0));
      if (rest.length < this.#neededBytes) break;
      const payload = rest.subarray(HEADER_BYTES, this.#neededBytes);
      this.receive({ kind: MESSAGE_KINDS[rest[4]], index: rest.readInt32BE(5), payload });
      rest = rest.subarray(this.#neededBytes);
    }
    this.#chunks = rest.length > 0 ? [rest] : [];
    this.#bufferedBytes = rest.length;
  }

  /** The payload is copied. */
  send(kind: MessageKind, index = 0, payload: Uint8Array = Buffer.alloc(0)): void {
    const message = Buffer.allocUnsafe(costOf(payload));
    message.writeInt32BE(payload.length, 0);
    message[4] = MESSAGE_KINDS.indexOf(kind);
    message.writeInt32BE(index, 5);
    message.set(payload, HEADER_BYTES);
    this.socket.write(message);
  }

  sendOnCredit(kind: 'element' | 'watermark' | 'status', edge: number, payload: Uint8Array): void {
    this.credit -= costOf(payload);
    this.send(kind, edge, payload);
  }

  sendJson(kind: 'snapshot' | 'metrics' | 'report', value: unknown): void {
    this.send(kind, 0, Buffer.from(JSON.stringify(value)));
  }
}
