import { stringFromUnits } from '../../base/bytes.js';
import { InputError } from '../../base/errors.js';
import { KIB } from '../../base/units.js';
import type { Field } from '../../types/type.js';
import type { Head } from '../io/byte-stream.js';
import type { InputBasics } from '../io/file-source.js';
import type { OpenedInput } from '../io/input.js';
import { byteOrderMarkBytes, sampleBytesFor, sampleUntil } from '../io/sampling.js';
import { MAX_COLUMNS, measureColumns, uniqueNames } from './columns.js';
import type { ReadingOptions } from './dialect.js';
import type { CsvLayout } from './parser.js';
import { type SampledRecord, splitRecords } from './sample.js';
import { findStructure } from './structure.js';
import { guessStyles, isUndecided } from './styles.js';

export interface CsvSample {
  readonly layout: Omit<CsvLayout, 'fields' | 'keepsEmptyRows'>;
  readonly header: readonly string[];
  readonly headerLine: number;
  readonly titleLines: number;
  readonly isAllQuoted: boolean;
  /** The rows are all that the file has. */
  readonly isComplete: boolean;
  readonly rows: readonly (readonly string[])[];
}

/** Where the start of a file leaves its numbers or dates ambiguous, this many places further on are looked at. */
const PROBES = 16;
const PROBE_BYTES = 8 * KIB;

function checkHeader(file: string, { cells, start: { line }, isMalformed }: SampledRecord): void {
  if (isMalformed)
    throw new InputError(
      { file, line },
      'a quote in the header is not closed, or has text after it. Write a quote inside quotes twice.',
    );
  if (cells.some((cell) => cell.includes('\ufffd')))
    throw new InputError({ file, line }, 'the header is not UTF-8. Pass its encoding to csv.source.');
}

export function valuesOf(rows: CsvSample['rows'], column: number): string[] {
  return rows.map((cells) => cells[column] ?? '').filter((cell) => cell.trim() !== '');
}

/** Finds the table at the start of a file, and takes a sample of its rows. */
export class CsvExaminer {
  constructor(
    private readonly options: ReadingOptions,
    private readonly schema: readonly Field[] | undefined,
  ) {}

  async sample(input: OpenedInput, examine: (head: Head) => InputBasics, index: number): Promise<CsvSample> {
    const sample = await sampleUntil(input, sampleBytesFor(!this.schema, index), (head) =>
      this.#read(head, examine(head)),
    );
    const values = sample.header.map((_, column) => valuesOf(sample.rows, column));
    const mayBeAmbiguous = values.some((column) =>
      column.some((value) => /^\s*-?\d{1,3}[.,]\d{3}\s*$|^\s*\d\d?[/-]\d\d?[/-]\d{4}/.test(value)),
    );
    if (!mayBeAmbiguous) return sample;
    const [styles] = guessStyles(
      [{ delimiter: String.fromCharCode(sample.layout.separators.delimiter), values }],
      values.map(() => undefined),
      this.options,
    );
    return values.some((column, field) => isUndecided(column, styles[field]))
      ? { ...sample, rows: [...sample.rows, ...(await this.#probe(input, sample))] }
      : sample;
  }

  #read(head: Head, basics: InputBasics): CsvSample | undefined {
    const { options, schema } = this;
    const hasHeader = options.header ?? true;
    const text = { bytes: stringFromUnits(head.bytes), isComplete: head.isComplete, charset: basics.charset };
    const structure = findStructure(
      text,
      byteOrderMarkBytes(head),
      options,
      schema?.map(({ name }) => name),
    );
    if (!structure) return undefined;
    const { separators, start, titleLines } = structure;
    const records = splitRecords(text, start, separators);
    if (!head.isComplete && records.length < (hasHeader && !schema ? 2 : 1)) return undefined;

    const [first] = records;
    if (first && hasHeader) checkHeader(basics.name, first);
    const header = !first
      ? []
      : hasHeader
        ? first.cells
        : (schema?.map(({ name }) => name) ?? first.cells.map(() => ''));
    if (header.length > MAX_COLUMNS) {
      throw new InputError(
        { file: basics.name, line: first.start.line },
        `it has ${header.length} columns, and at most ${MAX_COLUMNS} can be read. Check the delimiter.`,
      );
    }
    const rows = records.slice(hasHeader ? 1 : 0).filter(({ cells }) => cells.some((cell) => cell !== ''));
    const { count, padding } = measureColumns(header, rows, hasHeader && !schema);
    const data = !first ? { offset: head.bytes.length, line: 1 } : hasHeader ? first.end : start;
    const named = header.slice(0, count);
    return {
      layout: {
        ...basics,
        separators,
        dataStart: data.offset,
        dataLine: data.line,
        columns: uniqueNames(named),
        paddingColumns: padding,
        keepsBlankLines: false,
      },
      header: named,
      headerLine: first?.start.line ?? 1,
      titleLines,
      isAllQuoted: hasHeader && records.every(({ isAllQuoted }) => isAllQuoted),
      isComplete: head.isComplete,
      rows: rows
        .filter(({ cells, isMalformed }) => !isMalformed && cells.length >= count && cells.length <= count + padding)
        .map(({ cells }) => cells),
    };
  }

  /** Rows from further on. A probe may start inside quotes, so only those that are surely whole rows count. */
  async #probe(input: OpenedInput, { layout }: CsvSample): Promise<(readonly string[])[]> {
    const rows: (readonly string[])[] = [];
    for (let probe = 1; probe <= PROBES; probe++) {
      const bytes = stringFromUnits(await input.probe(probe / PROBES, PROBE_BYTES));
      if (bytes.length < PROBE_BYTES) break;
      const records = splitRecords(
        { bytes, isComplete: false, charset: layout.charset },
        { offset: bytes.search(/[\r\n]|$/), line: 0 },
        layout.separators,
      );
      const isWhole = ({ cells, isMalformed }: SampledRecord) =>
        !isMalformed && cells.length === layout.columns.length + layout.paddingColumns;
      if (records.every(isWhole))
        rows.push(...records.filter(({ cells }) => cells[0] !== layout.columns[0]).map(({ cells }) => cells));
    }
    return rows;
  }
}
