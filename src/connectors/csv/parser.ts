import { decodeUtf8 } from '../../base/bytes.js';
import { InputError } from '../../base/errors.js';
import { KIB } from '../../base/units.js';
import type { Work } from '../../base/work.js';
import type { ByteRange } from '../../memory/cursor.js';
import * as codes from '../../memory/generated/codes.js';
import type { Scratch } from '../../memory/scratch.js';
import type { WorkingNeed, Workspace } from '../../memory/workspace.js';
import { allocateColumn, type Column, ColumnBatch } from '../../types/columns/column.js';
import { FieldTable } from '../../types/columns/field-table.js';
import type { Field } from '../../types/type.js';
import type { InputLayout, RecordParser } from '../io/record-parser.js';
import { describeBadCell, describeBadRecord } from './problems.js';

export interface CsvLayout extends InputLayout {
  /** The names of all of the file's columns. */
  readonly columns: readonly string[];
  readonly keepsBlankLines: boolean;
  readonly isInferred: boolean;
}

/** The words of the CsvScan in assembly/csv/scan.ts. */
const Scan = { position: 0, sawEscapes: 9, problem: 10, problemColumn: 11, problemField: 12, words: 13 } as const;
/** An error carries no more of a value than this. */
const LONGEST_VALUE_BYTES = KIB;
const COLUMN_LIST_BYTES = 64 * KIB;

/** Cuts records into cells, then converts the cells of the wanted columns. The others cost only their scan. */
export class CsvParser implements RecordParser<CsvLayout> {
  readonly #scan: Uint32Array;
  readonly #table: FieldTable;
  readonly #columns: Column[];
  readonly #cells: number[];
  /** Where the cells of unwanted columns go, so that the scanner need not ask which are wanted. */
  readonly #discarded: number;
  readonly #recordStarts: number;
  readonly #columnList: Scratch;
  #layout: CsvLayout | undefined;

  static need(fields: readonly Field[]): WorkingNeed {
    return { columns: Math.ceil(1.5 * fields.length) + 1, bytes: COLUMN_LIST_BYTES };
  }

  constructor(
    private readonly workspace: Workspace,
    private readonly fields: readonly Field[],
  ) {
    const scan = workspace.reserve(4 * Scan.words) / 4;
    this.#scan = workspace.memory.uint32.subarray(scan, scan + Scan.words);
    this.#table = new FieldTable(
      workspace,
      fields.map(({ type }) => type),
    );
    this.#columns = fields.map(({ type }) => allocateColumn(workspace, type));
    this.#cells = fields.map(() => workspace.reservePerRow(8));
    this.#discarded = workspace.reservePerRow(8);
    this.#recordStarts = workspace.reservePerRow(4);
    this.#columnList = workspace.scratch(COLUMN_LIST_BYTES);
  }

  #use(layout: CsvLayout): void {
    this.#layout = layout;
    const cellsByName = new Map(this.fields.map(({ name }, index) => [name, this.#cells[index]]));
    const list = layout.columns.map((name) => cellsByName.get(name) ?? this.#discarded);
    this.workspace.memory.uint32.set(list, this.#columnList.ensure(4 * list.length) / 4);
    for (const [index, { type }] of this.fields.entries())
      this.#table.setType(index, type, layout.isInferred ? codes.FLAG_INFERRED : 0);
  }

  *parse(layout: CsvLayout, bytes: ByteRange, line: number, isFinal: boolean): Work<ColumnBatch, number> {
    const { kernels, batchRows } = this.workspace;
    const { delimiter, quote } = layout.separators;
    if (layout !== this.#layout) this.#use(layout);
    const scan = this.#scan;
    const range = [bytes.address, bytes.address + bytes.length, Number(isFinal)];
    scan.set([
      ...range,
      delimiter,
      quote,
      Number(layout.keepsBlankLines),
      layout.columns.length,
      this.#columnList.address,
      this.#recordStarts,
    ]);
    const lineAt = (address: number) => line + kernels.countLines(bytes.address, address - bytes.address);

    for (let scanned = batchRows; scanned === batchRows; ) {
      scanned = kernels.scanCsv(scan.byteOffset, batchRows);
      let valid = scanned;
      let badField = -1;
      for (const [index, column] of this.#columns.entries()) {
        const stop = kernels.convertColumn(this.#table.field(index, column), this.#cells[index], 0, valid);
        if (stop < valid) [valid, badField] = [stop, index];
      }
      if (scan[Scan.sawEscapes]) this.#unescape(valid, quote);
      // The records before a bad one still count, so a limit that they satisfy succeeds.
      yield new ColumnBatch(this.#columns, valid);
      if (badField >= 0) throw this.#badCell(layout, badField, valid, lineAt);
      if (scan[Scan.problem] !== codes.SCAN_OK) throw this.#badRecord(layout, bytes, lineAt);
    }
    return scan[Scan.position] - bytes.address;
  }

  #unescape(count: number, quote: number): void {
    for (const [index, { type }] of this.fields.entries()) {
      if (type.shape.kind !== 'string') continue;
      this.workspace.kernels.unescapeColumn(
        this.#table.field(index, this.#columns[index]),
        this.#cells[index],
        count,
        quote,
      );
    }
  }

  #textAt(address: number, length: number): string {
    return decodeUtf8(this.workspace.memory.range(address, Math.min(length, LONGEST_VALUE_BYTES)));
  }

  #badCell(layout: CsvLayout, field: number, row: number, lineAt: (address: number) => number): InputError {
    const { name, type } = this.fields[field];
    const [address, markedLength] = this.workspace.memory.uint32.subarray(this.#cells[field] / 4 + 2 * row);
    const value = this.#textAt(address, markedLength & codes.CELL_LENGTH_MASK);
    return new InputError(
      { file: layout.name, line: lineAt(address), column: name, value },
      describeBadCell(type, value, layout.isInferred),
    );
  }

  #badRecord(layout: CsvLayout, bytes: ByteRange, lineAt: (address: number) => number): InputError {
    const [problem, column] = [this.#scan[Scan.problem], this.#scan[Scan.problemColumn]];
    const isAboutQuote = problem === codes.SCAN_UNCLOSED_QUOTE || problem === codes.SCAN_TEXT_AFTER_QUOTE;
    const address = this.#scan[isAboutQuote ? Scan.problemField : Scan.position];
    const [value] = this.#textAt(address, bytes.address + bytes.length - address).split(/[\r\n]/);
    const location = { file: layout.name, line: lineAt(address), column: layout.columns[column], value };
    return new InputError(location, describeBadRecord(problem, value, column, layout.columns.length));
  }
}
