// Finds the table in a file: its delimiter, and what comes before its header.
import type { Separators } from '../io/record-parser.js';
import { canSeparate, type ReadingOptions, toSeparators } from './dialect.js';
import { type Place, type SampledRecord, type SampleText, splitRecords } from './sample.js';

export interface Structure {
  readonly separators: Separators;
  /** Where the header is, or the data if there is none. */
  readonly start: Place;
  /** How many lines before it were taken for a title. */
  readonly titleLines: number;
}

const DELIMITERS = [',', ';', '\t', '|'];
/** Enough records to judge a delimiter by. */
const TRIED_RECORDS = 64;
const MOST_TITLE_RECORDS = 32;

/** Names match whatever their case, the spaces round them and the way their accents are stored. */
export function foldName(name: string): string {
  return name.trim().normalize().toLowerCase();
}

function looksLikeValue(cell: string): boolean {
  return /^\s*[-+]?\d[\d\s.,:/'T-]*$/.test(cell);
}

function filledCells({ cells }: SampledRecord): string[] {
  return cells.filter((cell) => cell.trim() !== '');
}

function usualWidth(records: readonly SampledRecord[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of records) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  return [...counts].reduce(
    (usual, other) => (other[1] > usual[1] || (other[1] === usual[1] && other[0] > usual[0]) ? other : usual),
    [0, 0],
  )[0];
}

/**
 * The index of the header among records whose columns are not known. Taking a real header for a
 * title would turn a row into the header, so what comes first is passed over only on good grounds.
 */
function findHeader(records: readonly SampledRecord[], delimiter: string): number {
  const width = usualWidth(records);
  const isPaddedTitle = (record: SampledRecord) =>
    filledCells(record).length === (record.cells[0].trim() === '' ? 0 : 1);
  // A row of group names above the column names has gaps between them.
  const isSparse = (record: SampledRecord) =>
    isPaddedTitle(record) || (width > 2 && 2 * filledCells(record).length <= width);
  const isTitle = (record: SampledRecord) => width > 1 && (record.cells.length !== width || isSparse(record));
  const index = records.findIndex((record) => !isTitle(record));
  if (index < 1 || index > MOST_TITLE_RECORDS) return 0;
  const header = records[index];
  const names = filledCells(header);
  if (names.every(looksLikeValue) || looksLikeValue(names[0])) return 0;
  const titles = records.slice(0, index);
  const isShort = titles.every((title) => isSparse(title) || 2 * title.cells.length <= width);
  const rows = records.slice(index + 1);
  const namesValues =
    rows.length > 0 &&
    !names.some(looksLikeValue) &&
    header.cells.some((_, column) => rows.every(({ cells }) => looksLikeValue(cells[column] ?? '0')));
  const readsAsTitle = titles.every(
    ({ cells }) => cells.length === 1 && (/\s/.test(cells[0].trim()) || delimiter === ',' || delimiter === '\t'),
  );
  return header.followsBlankLine || (isShort && namesValues) || (readsAsTitle && !names.some(looksLikeValue))
    ? index
    : 0;
}

/** Spaces belong to the dialect only if every line has them, the header too. */
function hasSpacedDelimiters(records: readonly SampledRecord[]): boolean {
  const [first, ...rows] = records.filter(({ cells }) => cells.length > 1);
  const isSpaced = (cell: string) => cell.startsWith(' ');
  return (
    first !== undefined &&
    !isSpaced(first.cells[0]) &&
    first.cells.slice(1).every(isSpaced) &&
    rows.every(({ cells }) => cells[1] === '' || isSpaced(cells[1]))
  );
}

/** The structure that a delimiter gives, and a score whose first differing element decides; higher is better. */
function tryDelimiter(
  text: SampleText,
  from: Place,
  options: ReadingOptions,
  names: readonly string[] | undefined,
  delimiter: string,
) {
  const plain = toSeparators({ ...options, delimiter });
  const spaced = { ...plain, skipsSpaces: true };
  const split = (separators: Separators) => splitRecords(text, from, separators, TRIED_RECORDS);
  const unspaced = split(plain);
  const skipsSpaces = options.skipSpaces ?? (delimiter !== ' ' && hasSpacedDelimiters(unspaced));
  const records = skipsSpaces ? split(spaced) : unspaced;

  const hasHeader = options.header ?? true;
  const mayHaveTitle = hasHeader && options.skipLines === undefined;
  const matchesOf = ({ cells }: SampledRecord) => {
    const present = new Set(cells.map(foldName));
    return hasHeader && names ? names.filter((name) => present.has(foldName(name))).length : 0;
  };
  const named =
    names && mayHaveTitle
      ? records.slice(0, MOST_TITLE_RECORDS).findIndex((record) => matchesOf(record) === names.length)
      : -1;
  const index = named >= 0 ? named : mayHaveTitle ? findHeader(records, delimiter) : 0;
  const table = records.slice(index);
  const width = names && !hasHeader ? names.length : (table[0]?.cells.length ?? 0);
  const share = (count: number, total: number) => Math.round((10 * count) / Math.max(1, total));
  const fitting = table.filter(
    ({ cells, isMalformed }) =>
      !isMalformed && cells.length >= width && cells.slice(width).every((cell) => cell === ''),
  );
  const cells = fitting.flatMap((record) => record.cells);
  const score = [
    table.length > 0 ? matchesOf(table[0]) : 0,
    Number(width > 1),
    share(fitting.length, table.length),
    -index,
    share(cells.filter(looksLikeValue).length, cells.length),
    width,
  ];
  const start = index > 0 ? table[0].start : from;
  return { score, structure: { separators: skipsSpaces ? spaced : plain, start, titleLines: start.line - from.line } };
}

function skipLines({ bytes, isComplete }: SampleText, from: Place, count: number): Place | undefined {
  const lineEnd = /\r\n|\r(?!$)|\n/g;
  lineEnd.lastIndex = from.offset;
  for (let skipped = 0; skipped < count; skipped++) {
    if (!lineEnd.test(bytes)) return isComplete ? { offset: bytes.length, line: from.line + skipped } : undefined;
  }
  return { offset: lineEnd.lastIndex, line: from.line + count };
}

/** Undefined if the text is too short to tell. `names` are the schema's, if there is one. */
export function findStructure(
  text: SampleText,
  offset: number,
  options: ReadingOptions,
  names: readonly string[] | undefined,
): Structure | undefined {
  // Excel's way of naming the delimiter, which it may pad like any other row.
  const declared = /^"?sep=(.)"?\1*[\r\n]/i.exec(text.bytes.slice(offset, offset + 1024))?.[1];
  const from = skipLines(text, { offset, line: 1 }, options.skipLines ?? (canSeparate(declared) ? 1 : 0));
  if (!from) return undefined;
  const given = options.delimiter ?? (canSeparate(declared) ? declared : undefined);
  const tried = (given ? [given] : DELIMITERS.filter((delimiter) => delimiter !== options.quote)).map((delimiter) =>
    tryDelimiter(text, from, options, names, delimiter),
  );
  return tried.reduce((best, other) => {
    const differing = other.score.findIndex((part, index) => part !== best.score[index]);
    return other.score[differing] > best.score[differing] ? other : best;
  }).structure;
}
