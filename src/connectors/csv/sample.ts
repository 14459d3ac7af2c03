// The first records of a file, for planning. Unlike the kernel, this takes rows of any length and
// does not judge them: what is malformed is left for the kernel to report.
import { stringFromUnits } from '../../base/bytes.js';
import { KIB } from '../../base/units.js';
import type { Head } from '../io/byte-stream.js';
import type { OpenedInput } from '../io/input.js';
import { endlessRecord, MAX_RECORD_BYTES, type Separators } from '../io/record-parser.js';

export interface SampledRecord {
  /** Each character is one byte of the file. */
  readonly cells: readonly string[];
  readonly line: number;
  readonly isMalformed: boolean;
  /** Where the next record can start, and on which line. */
  readonly end: number;
  readonly endLine: number;
}

const SMALLEST_HEAD_BYTES = 4 * KIB;

export function byteOrderMarkBytes({ bytes }: Head): number {
  return bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 3 : 0;
}

/** The end of a field's quotes, or -1 if they are not closed. */
function skipQuoted(text: string, position: number, quote: string): number {
  do {
    position = text.indexOf(quote, position + 1) + 1;
  } while (position > 0 && text[position] === quote);
  return position === 0 ? -1 : position;
}

function splitRecords(head: Head, separators: Separators, limit: number): SampledRecord[] {
  const text = stringFromUnits(head.bytes);
  const [delimiter, quote] = [separators.delimiter, separators.quote].map((byte) => String.fromCharCode(byte));
  const records: SampledRecord[] = [];
  let position = byteOrderMarkBytes(head);
  for (let line = 1; position < text.length && records.length < limit; ) {
    const start = position;
    const cells: string[] = [];
    let isMalformed = false;
    do {
      const from = position;
      const closed = text[from] === quote ? skipQuoted(text, from, quote) : from;
      position = closed < 0 ? text.length : closed;
      while (
        position < text.length &&
        text[position] !== delimiter &&
        text[position] !== '\n' &&
        text[position] !== '\r'
      )
        position++;
      isMalformed ||= closed !== from && closed !== position;
      cells.push(
        closed === from
          ? text.slice(from, position)
          : text.slice(from + 1, position - 1).replaceAll(quote + quote, quote),
      );
    } while (text[position++] === delimiter);
    const isBlank = position - start === 1;
    if (!head.isComplete && (position > text.length || (position === text.length && text[position - 1] === '\r')))
      break;
    if (text[position - 1] === '\r' && text[position] === '\n') position++;
    const endLine = line + (text.slice(start, position).match(/\r\n?|\n/g)?.length ?? 0);
    if (!isBlank) records.push({ cells, line, isMalformed, end: Math.min(position, text.length), endLine });
    line = endLine;
  }
  return records;
}

/** At least `needed` records unless the input has fewer, and as many more as `sampleBytes` hold. */
export async function sampleRecords(input: OpenedInput, separators: Separators, needed: number, sampleBytes: number) {
  for (let held = 0, wanted = sampleBytes; ; wanted = Math.max(wanted, 2 * held)) {
    // A live stream is not kept waiting for bytes that are not needed.
    const head = await input.peek(
      'sizeBytes' in input.location ? Math.max(wanted, SMALLEST_HEAD_BYTES) : wanted,
      held + 1,
    );
    const records = splitRecords(head, separators, sampleBytes > 0 ? Number.POSITIVE_INFINITY : needed);
    if (head.isComplete || (records.length >= needed && head.bytes.length >= (needed === 0 ? 3 : 0)))
      return { head, records };
    held = head.bytes.length;
    if (held > MAX_RECORD_BYTES) throw endlessRecord(input.name, records.at(-1)?.endLine ?? 1, held);
  }
}
