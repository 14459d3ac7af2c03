import { plural, quote } from '../../base/describe.js';
import { InputError } from '../../base/errors.js';
import {
  FLAG_DAY_FIRST,
  FLAG_DECIMAL_COMMA,
  FLAG_DECIMAL_POINT,
  FLAG_MONTH_FIRST,
  FLAG_QUOTED_NULLS,
} from '../../memory/generated/codes.js';
import { type Field, rowOf } from '../../types/type.js';
import type { Evidence } from '../io/evidence.js';
import type { FormatGuess } from '../io/file-source.js';
import { schemaCode } from '../io/schema-code.js';
import { matchColumns } from './columns.js';
import type { ReadingOptions } from './dialect.js';
import { type CsvSample, valuesOf } from './examine.js';
import type { CsvLayout } from './parser.js';
import { type FileValues, guessStyles, inferType } from './styles.js';

function columnsOf({ layout, header, headerLine }: CsvSample, names: readonly string[], isDeclared: boolean): number[] {
  if (header.length === 0) return names.map(() => 0);
  if (isDeclared)
    return matchColumns(
      layout.name,
      headerLine,
      header,
      names,
      'Correct the schema, or pass the delimiter or skipLines.',
    );
  const columns = matchColumns(
    layout.name,
    headerLine,
    layout.columns,
    names,
    'Pass a schema with the columns that all files have.',
  );
  if (layout.columns.length === names.length) return columns;
  const extra = layout.columns.find((_, column) => !columns.includes(column));
  throw new InputError(
    { file: layout.name, line: headerLine, column: extra },
    'the first file has no such column. Pass a schema with the columns that you want.',
  );
}

/** Decides from the samples of all files what the fields are, and how each file writes them. */
export function guessCsv(
  samples: readonly CsvSample[],
  evidence: readonly Evidence[],
  options: ReadingOptions,
  schema: readonly Field[] | undefined,
): FormatGuess<unknown, CsvLayout> {
  const names = schema?.map(({ name }) => name) ?? samples.find(({ header }) => header.length > 0)?.layout.columns;
  if (!names)
    throw new InputError(
      { file: samples[0].layout.name },
      'it is empty, so its columns cannot be inferred. Pass a schema to csv.source.',
    );
  const columns = samples.map((sample) => columnsOf(sample, names, schema !== undefined));
  const files = samples.map(({ layout, rows }, file): FileValues => {
    const found = evidence.filter((piece) => piece.file === layout.name).flatMap(({ cells = [] }) => cells);
    const values = names.map((name, field) => [
      ...valuesOf(rows, columns[file][field]),
      ...found.flatMap(([column, texts]) => (column === name ? texts : [])),
    ]);
    return { delimiter: String.fromCharCode(layout.separators.delimiter), values };
  });
  const styles = guessStyles(
    files,
    names.map((_, field) => schema?.[field].type),
    options,
  );
  const readings = names.map((_, field) => {
    const flags = styles.map((own) => own[field]);
    return schema
      ? { type: schema[field].type, flags }
      : inferType(
          files.map(({ values }) => values[field]),
          flags,
          samples.every(({ isComplete }) => isComplete),
        );
  });

  const type = rowOf(names.map((name, field) => ({ name, type: readings[field].type })));
  const canHoldEmptyRow =
    schema?.every((field) => field.type.isNullable || field.type.shape.kind === 'string') ?? false;
  const layouts = samples.map(({ layout, isAllQuoted }, file) => ({
    ...layout,
    keepsEmptyRows: options.emptyRows ? options.emptyRows === 'keep' : canHoldEmptyRow,
    fields: names.map((name, field) => ({
      name,
      column: columns[file][field],
      flags:
        readings[field].flags[file] |
        ((options.quotedEmpty ? options.quotedEmpty === 'null' : isAllQuoted) ? FLAG_QUOTED_NULLS : 0),
    })),
  }));
  const isText = (field: number) => readings[field].type.shape.kind === 'string';
  const numberWarnings = names.flatMap((name, field) =>
    isText(field) ? mostlyNumbersWarning(samples[0], name, files[0].values[field]) : [],
  );
  const warnings = schema ? [] : [...titleWarning(samples), ...numberWarnings];
  return {
    type,
    layouts,
    warnings,
    options: adviceFor(schema ? undefined : schemaCode(type, 't.string.nullable()'), styles[0]),
  };
}

function titleWarning(samples: readonly CsvSample[]): string[] {
  const titled = samples.find(({ titleLines }) => titleLines > 0);
  if (!titled) return [];
  return [
    `${titled.layout.name}: took ${plural(titled.titleLines, 'line')} above line ${titled.headerLine} for a title. Pass skipLines to csv.source if that is wrong.`,
  ];
}

/** One "n/a" makes a column text, which then sorts 9 after 10. */
function mostlyNumbersWarning({ layout }: CsvSample, name: string, values: readonly string[]): string[] {
  const others = values.filter((value) => !/^\s*[-+]?[\d.,]+\s*$/.test(value));
  if (others.length === 0 || others.length > values.length / 4) return [];
  return [
    `${layout.name}: column ${quote(name)} is mostly numbers, but was read as text because of ${quote(others[0])}. Pass a schema to csv.source to say which it is.`,
  ];
}

function adviceFor(schema: string | undefined, styles: readonly number[]): string {
  const has = (flag: number) => styles.some((style) => style & flag);
  const decimal = has(FLAG_DECIMAL_COMMA) ? "decimal: ','" : has(FLAG_DECIMAL_POINT) && "decimal: '.'";
  const order = has(FLAG_DAY_FIRST) ? "dateOrder: 'DMY'" : has(FLAG_MONTH_FIRST) && "dateOrder: 'MDY'";
  return [schema && `schema: ${schema}`, decimal, order].filter(Boolean).join(', ');
}
