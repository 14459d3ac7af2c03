// The first records of a file, for planning. Unlike the kernel, this takes rows of any length and
// does not judge them: what is malformed is left for the kernel to report.
import { type Charset, decodeText } from '../io/decoding.js';
import type { Separators } from '../io/record-parser.js';

/** Each character of `bytes` is one byte of the file, so that positions in it are offsets. */
export interface SampleText {
  readonly bytes: string;
  readonly isComplete: boolean;
  readonly charset: Charset;
}

export interface Place {
  readonly offset: number;
  readonly line: number;
}

export interface SampledRecord {
  readonly cells: readonly string[];
  readonly start: Place;
  /** Where the next record can start. */
  readonly end: Place;
  readonly isMalformed: boolean;
  readonly isAllQuoted: boolean;
  readonly followsBlankLine: boolean;
}

/** The end of a field's quotes, or -1 if they are not closed. */
function skipQuoted(text: string, position: number, quote: string): number {
  do {
    position = text.indexOf(quote, position + 1) + 1;
  } while (position > 0 && text[position] === quote);
  return position === 0 ? -1 : position;
}

/** Up to `limit` whole records from `from` on, without blank lines. */
export function splitRecords(
  { bytes, isComplete, charset }: SampleText,
  from: Place,
  separators: Separators,
  limit = Number.POSITIVE_INFINITY,
): SampledRecord[] {
  const [delimiter, quote] = [separators.delimiter, separators.quote].map((byte) => String.fromCharCode(byte));
  const fieldEnd = new RegExp(`[\\r\\n\\x${separators.delimiter.toString(16).padStart(2, '0')}]|$`, 'g');
  const decode = (cell: string) =>
    /[\x80-\xff]/.test(cell)
      ? decodeText(
          Uint8Array.from(cell, (byte) => byte.charCodeAt(0)),
          charset,
        )
      : cell;
  const records: SampledRecord[] = [];
  let followsBlankLine = false;
  for (let start = from; start.offset < bytes.length && records.length < limit; ) {
    const cells: string[] = [];
    let position = start.offset;
    let isMalformed = false;
    let isAllQuoted = true;
    do {
      while (separators.skipsSpaces && bytes[position] === ' ') position++;
      const field = position;
      const closed = bytes[field] === quote ? skipQuoted(bytes, field, quote) : field;
      fieldEnd.lastIndex = closed < 0 ? bytes.length : closed;
      position = fieldEnd.exec(bytes)?.index ?? bytes.length;
      isAllQuoted &&= closed !== field;
      isMalformed ||= closed !== field && closed !== position;
      cells.push(
        decode(
          closed === field
            ? bytes.slice(field, position)
            : bytes.slice(field + 1, position - 1).replaceAll(quote + quote, quote),
        ),
      );
    } while (bytes[position++] === delimiter);
    if (!isComplete && (position > bytes.length || (position === bytes.length && bytes[position - 1] === '\r'))) break;
    if (bytes[position - 1] === '\r' && bytes[position] === '\n') position++;
    const raw = bytes.slice(start.offset, position);
    const end = { offset: Math.min(position, bytes.length), line: start.line + (raw.match(/\r\n?|\n/g)?.length ?? 0) };
    const isBlank = cells.length === 1 && /^[ \t\r\n]*$/.test(raw);
    if (!isBlank) records.push({ cells, start, end, isMalformed, isAllQuoted, followsBlankLine });
    followsBlankLine = isBlank || cells.every((cell) => cell === '');
    start = end;
  }
  return records;
}
