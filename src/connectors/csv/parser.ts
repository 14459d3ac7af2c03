import { quote } from '../../base/describe.js';
import { KIB } from '../../base/units.js';
import type { Work } from '../../base/work.js';
import type { ByteRange } from '../../memory/cursor.js';
import * as codes from '../../memory/generated/codes.js';
import type { Scratch } from '../../memory/scratch.js';
import { addNeeds, type WorkingNeed, type Workspace } from '../../memory/workspace.js';
import type { Field } from '../../types/type.js';
import { CellBatch, type Refusals, ScannedText } from '../io/cell-batch.js';
import type { InputLayout, Parsed, RecordParser } from '../io/record-parser.js';
import { notUtf8, type Problem, type Rejections } from '../io/rejections.js';
import { textKernels } from '../io/text-kernels.js';
import { describeBadRecord, describeBadValue, describeOtherStyle } from './problems.js';

export interface CsvLayout extends InputLayout {
  /** The names of the file's columns, for messages. */
  readonly columns: readonly string[];
  /** How many more there are only because lines end in delimiters. */
  readonly paddingColumns: number;
  /** For each field of the source: its column, and the FLAG bits to read it with. */
  readonly fields: readonly { readonly name: string; readonly column: number; readonly flags: number }[];
  readonly keepsBlankLines: boolean;
  readonly keepsEmptyRows: boolean;
}

/** The words of the CsvScan in assembly/csv/scan.ts. */
enum Scan {
  position = 0,
  sawEscapes = 12,
  emptyRows = 13,
  problem = 14,
  problemColumn = 15,
  problemField = 16,
  words = 17,
}
const COLUMN_LIST_BYTES = 64 * KIB;

/** Cuts records into cells, then converts the cells of the wanted columns. The others cost only their scan. */
export class CsvParser implements RecordParser<CsvLayout> {
  readonly #scan: Uint32Array;
  readonly #batch: CellBatch;
  /** Where the cells of unwanted columns go, so that the scanner need not ask which are wanted. */
  readonly #discarded: number;
  readonly #columnList: Scratch;
  #layout: CsvLayout | undefined;
  #flags: number[] = [];

  static need(fields: readonly Field[]): WorkingNeed {
    return addNeeds(CellBatch.need(fields), { columns: 1, bytes: COLUMN_LIST_BYTES });
  }

  constructor(
    private readonly workspace: Workspace,
    private readonly fields: readonly Field[],
    private readonly rejections: Rejections,
  ) {
    const scan = workspace.reserve(4 * Scan.words) / 4;
    this.#scan = workspace.memory.uint32.subarray(scan, scan + Scan.words);
    this.#batch = new CellBatch(workspace, fields, rejections);
    this.#discarded = workspace.reservePerRow(8);
    this.#columnList = workspace.scratch(COLUMN_LIST_BYTES);
  }

  #use(layout: CsvLayout): void {
    this.#layout = layout;
    const byName = new Map(layout.fields.map((field) => [field.name, field]));
    const list = new Array<number>(layout.columns.length + layout.paddingColumns).fill(this.#discarded);
    this.#flags = this.fields.map(({ name, type }, index) => {
      const { column, flags } = byName.get(name) as CsvLayout['fields'][number];
      list[column] = this.#batch.cells[index];
      this.#batch.table.setType(index, type, flags);
      return flags;
    });
    this.workspace.memory.uint32.set(list, this.#columnList.ensure(4 * list.length) / 4);
  }

  *parse(layout: CsvLayout, bytes: ByteRange, line: number, isFinal: boolean): Work<Parsed, number> {
    const { memory, batchRows } = this.workspace;
    const kernels = textKernels(memory);
    const { separators, paddingColumns } = layout;
    if (layout !== this.#layout) this.#use(layout);
    const [scan, batch] = [this.#scan, this.#batch];
    const text = new ScannedText(this.workspace, bytes, line, separators);
    const switches = [layout.keepsBlankLines, layout.keepsEmptyRows, separators.skipsSpaces ?? false].map(Number);
    const columns = [paddingColumns, layout.columns.length + paddingColumns, this.#columnList.address];
    scan.set([
      bytes.address,
      text.end,
      Number(isFinal),
      separators.delimiter,
      separators.quote,
      ...switches,
      ...columns,
      batch.recordStarts,
      0,
      0,
    ]);

    for (let count = batchRows; count === batchRows || scan[Scan.problem] !== codes.SCAN_OK; ) {
      count = kernels.scanCsv(scan.byteOffset, batchRows);
      const refusals = batch.convert(count, (field, from) =>
        kernels.convertColumn(batch.field(field), batch.cells[field], from, count, batch.respelling),
      );
      yield* batch.emit(
        count,
        refusals,
        text,
        (field, row) => this.#badCell(layout, text, refusals, field, row),
        (rows) => this.#unescape(rows, separators.quote),
      );
      if (scan[Scan.problem] === codes.SCAN_OK) continue;
      const record = scan[Scan.position];
      const next = text.after(record);
      if (next === undefined && !isFinal) break;
      yield* batch.reject(this.#badRecord(layout, text, next === undefined), text, record);
      scan[Scan.position] = next ?? text.end;
    }
    this.rejections.tally.emptyRows += scan[Scan.emptyRows];
    return scan[Scan.position] - bytes.address;
  }

  #unescape(count: number, mark: number): void {
    if (!this.#scan[Scan.sawEscapes]) return;
    const kernels = textKernels(this.workspace.memory);
    for (const [index, { type }] of this.fields.entries()) {
      if (type.shape.kind === 'string')
        kernels.unescapeColumn(this.#batch.field(index), this.#batch.cells[index], count, mark);
    }
  }

  #badCell(layout: CsvLayout, text: ScannedText, refusals: Refusals, field: number, row: number): Problem {
    const batch = this.#batch;
    const { name, type } = this.fields[field];
    const { address, length } = batch.cellAt(field, row);
    const value = batch.textAt(field, row);
    const file = layout.name;
    const location = { file, line: text.lineAt(batch.recordAt(row), address), column: name, value };
    const isNumber = (this.#flags[field] & codes.FLAG_UNSEEN) !== 0 && !value.includes('\ufffd');
    if (type.shape.kind === 'string' && !isNumber)
      return notUtf8(layout, location, this.workspace.memory.range(address, length));
    const isInferred = (this.#flags[field] & codes.FLAG_INFERRED) !== 0;
    const style = describeOtherStyle(type, value, this.#flags[field]);
    const unseen = `${quote(value)} is a number, but the column is empty at the start of the file and was taken for text.\nPass a schema.`;
    const message = isNumber ? unseen : (style?.message ?? describeBadValue(type, value, isInferred));
    const isFatal = style?.isOpen || (isInferred && layout.isReplayable);
    if (!isFatal && (!isInferred || this.rejections.tolerates({ location, message, isFatal })))
      return { location, message, isFatal };
    // One more run should be enough for everything that this batch has shown.
    const cells = refusals.map(
      (rows, index) => [this.fields[index].name, rows.map((refused) => batch.textAt(index, refused))] as const,
    );
    return { location, message, isFatal, evidence: { file, cells: cells.filter(([, texts]) => texts.length > 0) } };
  }

  #badRecord(layout: CsvLayout, text: ScannedText, reachesEnd: boolean): Problem {
    const scan = this.#scan;
    const [problem, column] = [scan[Scan.problem], scan[Scan.problemColumn]];
    const isAboutQuote = problem === codes.SCAN_UNCLOSED_QUOTE || problem === codes.SCAN_TEXT_AFTER_QUOTE;
    const address = scan[isAboutQuote ? Scan.problemField : Scan.position];
    const value = text.lineFrom(address);
    return {
      location: {
        file: layout.name,
        line: text.lineAt(scan[Scan.position], address),
        column: layout.columns[column],
        value,
      },
      message: describeBadRecord(problem, value, column, layout.columns.length),
      // Skipping a quote that is never closed would drop the rest of the file with it.
      isFatal: reachesEnd && /[\r\n]/.test(text.recordAt(scan[Scan.position])),
    };
  }
}
