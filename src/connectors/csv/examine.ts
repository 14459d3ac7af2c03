import { listNames, quote } from '../../base/describe.js';
import { InputError } from '../../base/errors.js';
import { KIB } from '../../base/units.js';
import { type Field, rowOf } from '../../types/type.js';
import type { OpenedInput } from '../io/input.js';
import type { Separators } from '../io/record-parser.js';
import { inferType } from './infer.js';
import type { CsvLayout } from './parser.js';
import { byteOrderMarkBytes, type SampledRecord, sampleRecords } from './sample.js';

const SAMPLE_BYTES = 256 * KIB;
/** Of many files, only the first few are sampled. */
const SAMPLED_FILES = 8;
export const MAX_COLUMNS = 16384;

function headerNames(file: string, { cells, line, isMalformed }: SampledRecord): string[] {
  if (isMalformed)
    throw new InputError(
      { file, line },
      'a quote in the header is not closed, or has text after it. Write a quote inside quotes twice.',
    );
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  try {
    return cells.map((cell) => decoder.decode(Uint8Array.from(cell, (character) => character.charCodeAt(0))));
  } catch {
    throw new InputError({ file, line }, 'the header is not UTF-8. Convert the file to UTF-8.');
  }
}

/** Every column gets a name of its own: an empty one becomes `column3`, a second `city` becomes `city_2`. */
function uniqueNames(names: readonly string[]): string[] {
  const written = new Set(names);
  const taken = new Set<string>();
  return names.map((name, index) => {
    const base = name === '' ? `column${index + 1}` : name;
    let unique = base;
    for (let number = 2; taken.has(unique) || (unique !== name && written.has(unique)); number++)
      unique = `${base}_${number}`;
    taken.add(unique);
    return unique;
  });
}

interface Examined {
  readonly layout: CsvLayout;
  readonly header: readonly string[];
  readonly headerLine: number;
  readonly rows: readonly SampledRecord[];
}

async function examineOne(
  input: OpenedInput,
  separators: Separators,
  hasHeader: boolean,
  schema: readonly Field[] | undefined,
  sampleBytes: number,
): Promise<Examined> {
  const needed = (hasHeader ? 1 : 0) + (schema ? 0 : 1);
  const { head, records } = await sampleRecords(input, separators, needed, sampleBytes);
  const [first] = records;
  const base = { name: input.name, separators, keepsBlankLines: false, isInferred: !schema };
  if (!first && needed > 0)
    return {
      layout: { ...base, columns: [], dataStart: head.bytes.length, dataLine: 1 },
      header: [],
      headerLine: 1,
      rows: [],
    };
  const header = hasHeader
    ? headerNames(input.name, first)
    : (schema?.map(({ name }) => name) ?? first.cells.map(() => ''));
  if (header.length > MAX_COLUMNS) {
    throw new InputError(
      { file: input.name, line: first.line },
      `it has ${header.length} columns, and at most ${MAX_COLUMNS} can be read. Check the delimiter.`,
    );
  }
  const data = hasHeader
    ? { dataStart: first.end, dataLine: first.endLine }
    : { dataStart: byteOrderMarkBytes(head), dataLine: 1 };
  return {
    layout: { ...base, ...data, columns: uniqueNames(header) },
    header,
    headerLine: first?.line ?? 1,
    rows: records.slice(hasHeader ? 1 : 0),
  };
}

function inferFields(files: readonly Examined[]): Field[] {
  const first = files.find(({ layout }) => layout.columns.length > 0);
  if (!first)
    throw new InputError(
      { file: files[0].layout.name },
      'it is empty, so its columns cannot be inferred. Pass a schema to csv.source.',
    );
  return first.layout.columns.map((name) => {
    const cells = files.flatMap(({ layout: { columns }, rows }) => {
      const column = rows.length > 0 ? columns.indexOf(name) : -1;
      return rows.filter((row) => row.cells.length === columns.length).map((row) => row.cells[column] ?? '');
    });
    return { name, type: inferType(cells) };
  });
}

function checkColumns({ layout, header, headerLine }: Examined, fields: readonly Field[]): void {
  if (layout.columns.length === 0) return;
  const location = { file: layout.name, line: headerLine };
  const columns = new Set(layout.columns);
  const missing = fields.find(({ name }) => !columns.has(name));
  if (missing) {
    const remedy = layout.isInferred
      ? 'Pass a schema with the columns that all files have.'
      : 'Correct the schema, or pass the delimiter if it is not a comma.';
    throw new InputError(
      { ...location, column: missing.name },
      `the header has no such column. It has ${listNames(header)}. ${remedy}`,
    );
  }
  if (layout.isInferred && columns.size > fields.length) {
    const extra = layout.columns.find((column) => !fields.some(({ name }) => name === column));
    throw new InputError(
      { ...location, column: extra },
      'the first file has no such column. Pass a schema with the columns that you want.',
    );
  }
  const repeated = layout.isInferred
    ? undefined
    : fields.find(({ name }) => header.indexOf(name) !== header.lastIndexOf(name));
  if (repeated) {
    throw new InputError(
      { ...location, column: repeated.name },
      `the header has ${quote(repeated.name)} twice. Rename one, or read the file without a schema.`,
    );
  }
}

/** Reads each input's header, and infers the fields if there is no schema. */
export async function examineCsv(
  inputs: readonly OpenedInput[],
  separators: Separators,
  hasHeader: boolean,
  schema: readonly Field[] | undefined,
) {
  const files: Examined[] = [];
  for (const [index, input] of inputs.entries()) {
    const sampleBytes =
      schema || index >= SAMPLED_FILES ? 0 : SAMPLE_BYTES / Math.min(inputs.length, SAMPLED_FILES / 2);
    files.push(await examineOne(input, separators, hasHeader, schema, Math.ceil(sampleBytes)));
  }
  const fields = schema ?? inferFields(files);
  for (const file of files) checkColumns(file, fields);
  return { type: rowOf(fields), layouts: files.map(({ layout }) => layout) };
}
