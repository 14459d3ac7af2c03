// The frames round Arrow's messages. Flechette reads and writes whole tables, and with these it can take one batch at a time.
// Their headers are FlatBuffers, in which a table's fields go by number.

import { concatenate } from '../../base/bytes.js';

export const MAGIC = new TextEncoder().encode('ARROW1\0\0');
export const MAGIC_LENGTH = 6;
export const END_OF_STREAM = Uint8Array.of(255, 255, 255, 255, 0, 0, 0, 0);
export const MessageKind = { schema: 1, dictionary: 2, batch: 3 } as const;
export const PREFIX_BYTES = 8;
const BLOCK_BYTES = 24;
const VERSION_5 = 4;

export const viewOf = (bytes: Uint8Array) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

class FlatTable {
  private constructor(
    private readonly view: DataView,
    readonly position: number,
  ) {}

  static rootOf(bytes: Uint8Array): FlatTable {
    return new FlatTable(viewOf(bytes), viewOf(bytes).getUint32(0, true));
  }

  /** 0 for a field that has its default. */
  #find(field: number): number {
    const layout = this.position - this.view.getInt32(this.position, true);
    const offset =
      4 + 2 * field < this.view.getUint16(layout, true) ? this.view.getUint16(layout + 4 + 2 * field, true) : 0;
    return offset && this.position + offset;
  }

  byte(field: number): number {
    return this.#find(field) && this.view.getUint8(this.#find(field));
  }

  long(field: number): number {
    return this.#find(field) && Number(this.view.getBigInt64(this.#find(field), true));
  }

  table(field: number): FlatTable {
    const at = this.#find(field);
    if (at === 0) throw new Error('a header is incomplete');
    return new FlatTable(this.view, at + this.view.getUint32(at, true));
  }

  blocks(field: number): Block[] {
    if (this.#find(field) === 0) return [];
    const { position } = this.table(field);
    return Array.from({ length: this.view.getUint32(position, true) }, (_, index) => {
      const at = position + 4 + BLOCK_BYTES * index;
      const [start, bodyBytes] = [at, at + 16].map((own) => Number(this.view.getBigInt64(own, true)));
      return { start, headBytes: this.view.getInt32(at + 8, true), bodyBytes };
    });
  }
}

/** Where a message lies in a file. Its head includes its prefix. */
export interface Block {
  readonly start: number;
  readonly headBytes: number;
  readonly bodyBytes: number;
}

/** From its prefix; 0 at the end of the stream. */
export function headBytesOf(prefix: Uint8Array): number {
  const view = viewOf(prefix);
  if (view.getInt32(0, true) !== -1 || view.getInt32(4, true) < 0)
    throw new Error('a message does not start as those of Arrow 0.15 and later do');
  return view.getInt32(4, true) && PREFIX_BYTES + view.getInt32(4, true);
}

export interface Header {
  readonly kind: number;
  readonly bodyBytes: number;
  /** For a batch. */
  readonly rows: number;
  /** For a dictionary. One that is no delta takes the place of the earlier ones with its id. */
  readonly id: number;
  readonly isDelta: boolean;
}

export function headerOf(head: Uint8Array): Header {
  const message = FlatTable.rootOf(head.subarray(PREFIX_BYTES));
  const [kind, content] = [message.byte(1), message.table(2)];
  const [isBatch, isDictionary] = [kind === MessageKind.batch, kind === MessageKind.dictionary];
  if (kind === MessageKind.schema && content.byte(0) !== 0) throw new Error('it is big-endian');
  if (!isBatch && !isDictionary && kind !== MessageKind.schema)
    throw new Error('it holds something other than record batches');
  return {
    kind,
    bodyBytes: message.long(3),
    rows: isBatch ? content.long(0) : 0,
    id: isDictionary ? content.long(0) : 0,
    isDelta: isDictionary && content.byte(2) !== 0,
  };
}

/** A buffer that starts with a root table at 16. It has a version, and then two or three fields of four bytes. */
function rootTable(fields: number, bytes: number): DataView {
  const view = new DataView(new ArrayBuffer(bytes));
  view.setUint32(0, 16, true);
  for (const [index, value] of [6 + 2 * fields, 8 + 4 * fields, 4, 8, 12, 16].slice(0, 3 + fields).entries())
    view.setUint16(4 + 2 * index, value, true);
  view.setInt32(16, 12, true);
  view.setInt16(20, VERSION_5, true);
  return view;
}

const pointTo = (view: DataView, at: number, target: number) => view.setUint32(at, target - at, true);

/** Not every writer puts a well-formed schema at the start of a file, so the footer's is made into a message. */
export function readFooter(footer: Uint8Array): { schema: Uint8Array; dictionaries: Block[]; batches: Block[] } {
  const root = FlatTable.rootOf(footer);
  const message = rootTable(2, 32);
  message.setInt16(20, root.byte(0), true);
  message.setUint8(24, MessageKind.schema);
  pointTo(message, 28, message.byteLength + root.table(1).position);
  const prefix = new Uint8Array(Int32Array.of(-1, message.byteLength + footer.length).buffer);
  return {
    schema: concatenate([prefix, new Uint8Array(message.buffer), footer]),
    dictionaries: root.blocks(2),
    batches: root.blocks(3),
  };
}

/** All that follows the end of the stream in a file without dictionaries. */
export function writeFooter(schemaMessage: Uint8Array, batches: readonly Block[]): Uint8Array {
  const [noDictionaries, vector] = [36, 44];
  const schema = schemaMessage.subarray(PREFIX_BYTES);
  const footer = rootTable(3, vector + 4 + BLOCK_BYTES * batches.length);
  pointTo(footer, 24, footer.byteLength + FlatTable.rootOf(schema).table(2).position);
  pointTo(footer, 28, noDictionaries);
  pointTo(footer, 32, vector);
  footer.setUint32(vector, batches.length, true);
  for (const [index, { start, headBytes, bodyBytes }] of batches.entries()) {
    const at = vector + 4 + BLOCK_BYTES * index;
    footer.setBigInt64(at, BigInt(start), true);
    footer.setInt32(at + 8, headBytes, true);
    footer.setBigInt64(at + 16, BigInt(bodyBytes), true);
  }
  const length = new Uint8Array(Int32Array.of(footer.byteLength + schema.length).buffer);
  return concatenate([new Uint8Array(footer.buffer), schema, length, MAGIC.subarray(0, MAGIC_LENGTH)]);
}
