// An element is one record to Flink: the consumer's number, the number of rows, the producer's number, a kind, and
// a body. The body of `rows` is frames as Flink's own network has them, each a length and a serialized Row.

/** `prepared` is for the leader. The body of the other events is a double. */
const ELEMENT_KINDS = ['rows', 'split', 'watermark', 'idle', 'end', 'prepared'] as const;
export type ElementKind = (typeof ELEMENT_KINDS)[number];

export const EVERY_CONSUMER = -1;
export const ELEMENT_HEADER_BYTES = 13;

export interface ElementHeader {
  readonly consumer: number;
  readonly producer: number;
  readonly kind: ElementKind;
}

/** `element` is whole but for its header. */
export function withHeader(element: Buffer, { consumer, producer, kind }: ElementHeader): Buffer {
  let rows = 0;
  if (kind === 'rows')
    for (let frame = ELEMENT_HEADER_BYTES; frame < element.length; frame += 4 + element.readInt32BE(frame)) rows++;
  element.writeInt32BE(consumer, 0);
  element.writeInt32BE(rows, 4);
  element.writeInt32BE(producer, 8);
  element[12] = ELEMENT_KINDS.indexOf(kind);
  return element;
}

export function elementOf(header: ElementHeader, body: Uint8Array): Buffer {
  const element = Buffer.allocUnsafe(ELEMENT_HEADER_BYTES + body.length);
  element.set(body, ELEMENT_HEADER_BYTES);
  return withHeader(element, header);
}

export function readElement(element: Buffer): { producer: number; kind: ElementKind; body: Buffer } {
  return {
    producer: element.readInt32BE(8),
    kind: ELEMENT_KINDS[element[12]],
    body: element.subarray(ELEMENT_HEADER_BYTES),
  };
}
