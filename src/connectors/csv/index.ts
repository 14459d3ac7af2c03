import { describeValue, quote } from '../../base/describe.js';
import { PlanError } from '../../base/errors.js';
import { checkChoice, checkOptionNames } from '../../base/options.js';
import type { Sink, Source } from '../../operators/connector.js';
import { hasTextForm } from '../../types/columns/column.js';
import { fieldsOf, findField, hasFields } from '../../types/records.js';
import { toType } from '../../types/t.js';
import { DYNAMIC, type Field, isDynamic, type Type } from '../../types/type.js';
import { fileSink } from '../io/file-sink.js';
import { fileSource } from '../io/file-source.js';
import type { FileInput } from '../io/input.js';
import type { FileOutput } from '../io/output.js';
import { DIALECT_OPTIONS, type DialectOptions, toSeparators } from './dialect.js';
import { columnEncoder, objectEncoder, untypedEncoder } from './encoders.js';
import { examineCsv } from './examine.js';
import { LineFormatter, ValueFormatter } from './line-formatter.js';
import { CsvParser } from './parser.js';
import { SharedHeader } from './shared-header.js';

/** A record of a file whose types are inferred when the job starts. */
export type InferredRow = Record<string, string | number | bigint | boolean | Date | null>;

export interface CsvSourceOptions<T> extends DialectOptions {
  /** A `t.row`. Its fields are found by name in the header, and other columns are ignored. By default it is inferred. */
  readonly schema?: Type<T>;
}

export interface CsvSinkOptions extends DialectOptions {
  /** The fields to write, in order. By default those of the type, or of an untyped stream's first record. */
  readonly columns?: readonly string[];
}

/** Working memory is set aside for this many columns of an untyped stream; more come out of the reserve. */
const ASSUMED_UNTYPED_COLUMNS = 16;

function schemaFields(schema: Type): readonly Field[] {
  if (schema.shape.kind !== 'row' || !hasFields(schema) || schema.shape.fields.length === 0) {
    throw new PlanError(`The schema of csv.source must be a t.row with at least one field, not ${schema}.`);
  }
  const nested = schema.shape.fields.find(({ type }) => !hasTextForm(type));
  if (nested)
    throw new PlanError(
      `CSV cannot hold field ${quote(nested.name)} of type ${nested.type}. Read it as t.string, and convert it with map.`,
    );
  return schema.shape.fields;
}

function toHeader({ header = true }: DialectOptions): boolean {
  checkChoice('The CSV header option', header, [true, false]);
  return header;
}

function source<T = InferredRow>(input: FileInput, options: CsvSourceOptions<T> = {}): Source<T> {
  checkOptionNames('csv.source', options, ['schema', ...DIALECT_OPTIONS]);
  const separators = toSeparators(options);
  const hasHeader = toHeader(options);
  const schema =
    options.schema === undefined ? undefined : schemaFields(toType('The schema of csv.source', options.schema));
  return fileSource(input, {
    name: 'csv',
    examine: (inputs) => examineCsv(inputs, separators, hasHeader, schema),
    need: CsvParser.need,
    createParser: ({ workspace }, fields) => new CsvParser(workspace, fields),
  }) as Source<T>;
}

function sink<T>(output: FileOutput, options: CsvSinkOptions = {}): Sink<T> {
  checkOptionNames('csv.sink', options, ['columns', ...DIALECT_OPTIONS]);
  const separators = toSeparators(options);
  const hasHeader = toHeader(options);
  const { columns } = options;
  if (
    columns !== undefined &&
    !(Array.isArray(columns) && columns.length > 0 && columns.every((name) => typeof name === 'string'))
  ) {
    throw new PlanError(`The columns of csv.sink must be a list of names, not ${describeValue(columns)}.`);
  }
  const writtenFields = (type: Type): readonly Field[] =>
    isDynamic(type)
      ? (columns ?? Array.from({ length: ASSUMED_UNTYPED_COLUMNS }, String)).map((name) => ({ name, type: DYNAMIC }))
      : (columns?.map((name) => findField(type, name)) ?? fieldsOf(type));
  const isColumnar = (type: Type) => writtenFields(type).every((field) => hasTextForm(field.type));
  return fileSink(output, {
    name: 'csv',
    extension: 'csv',
    needs: (type) =>
      isColumnar(type)
        ? { isColumnar: true, runsIn: 'wasm', need: LineFormatter.need }
        : {
            isColumnar: false,
            runsIn: 'js',
            need: ValueFormatter.need(writtenFields(type)),
            sharedWords: () => SharedHeader.words,
          },
    createEncoder(context, type, standsAlone) {
      const writing = { context, separators, hasHeader, standsAlone };
      if (isDynamic(type) && !columns) return untypedEncoder(writing);
      return (isColumnar(type) ? columnEncoder : objectEncoder)(
        writing,
        type,
        writtenFields(type).map(({ name }) => name),
      );
    },
  });
}

/** Comma-separated values, as RFC 4180 describes them, in UTF-8. */
export const csv = { source, sink } as const;
