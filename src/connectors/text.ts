import { describeValue } from '../base/describe.js';
import { PlanError, ValueError } from '../base/errors.js';
import { NO_BYTE } from '../memory/generated/codes.js';
import type { Sink, Source } from '../operators/connector.js';
import type { ObjectBatch } from '../operators/operator.js';
import { type ColumnBatch, hasTextForm } from '../types/columns/column.js';
import { fieldsOf } from '../types/records.js';
import { t } from '../types/t.js';
import { isDynamic } from '../types/type.js';
import { LineFormatter, ValueFormatter } from './csv/line-formatter.js';
import { type CsvLayout, CsvParser } from './csv/parser.js';
import { byteOrderMarkBytes } from './csv/sample.js';
import { fileSink } from './io/file-sink.js';
import { fileSource } from './io/file-source.js';
import type { FileInput } from './io/input.js';
import type { FileOutput } from './io/output.js';

/** A line is a record of one field that nothing delimits or quotes. */
const LINES = { delimiter: NO_BYTE, quote: NO_BYTE };
const REMEDY = 'Map each record to a string, or use csv.sink.';

function source(input: FileInput): Source<string> {
  return fileSource<string, CsvLayout>(input, {
    name: 'text',
    async examine(inputs) {
      const columns = fieldsOf(t.string).map(({ name }) => name);
      const layouts: CsvLayout[] = [];
      for (const { name, peek } of inputs) {
        const first = await peek(1, 1);
        const dataStart = first.bytes[0] === 0xef ? byteOrderMarkBytes(await peek(3, 3)) : 0;
        layouts.push({
          name,
          separators: LINES,
          dataStart,
          dataLine: 1,
          columns,
          keepsBlankLines: true,
          isInferred: false,
        });
      }
      return { type: t.string, layouts };
    },
    need: CsvParser.need,
    createParser: ({ workspace }, fields) => new CsvParser(workspace, fields),
  });
}

function checkLines(records: ObjectBatch): ObjectBatch {
  const object = records.find((record) => Object(record) === record && !(record instanceof Date));
  if (object) throw new ValueError(`text.sink cannot write ${describeValue(object)} as a line. ${REMEDY}`);
  return records;
}

function sink<T extends string | number | bigint | boolean | Date | null>(output: FileOutput): Sink<T> {
  return fileSink(output, {
    name: 'text',
    extension: 'txt',
    needs(type) {
      const fields = fieldsOf(type);
      if (isDynamic(type)) return { isColumnar: false, runsIn: 'js', need: ValueFormatter.need(fields) };
      if (hasTextForm(type)) return { isColumnar: true, runsIn: 'wasm', need: LineFormatter.need };
      throw new PlanError(`text.sink cannot write records of type ${type} as lines. ${REMEDY}`);
    },
    createEncoder({ workspace }, type) {
      const fields = fieldsOf(type);
      if (hasTextForm(type)) {
        const lines = new LineFormatter(workspace, fields, LINES);
        return { encode: (batch) => lines.format(batch as ColumnBatch) };
      }
      const values = new ValueFormatter(workspace, fields, LINES);
      return { encode: (batch) => values.format([checkLines(batch as ObjectBatch)], batch.length) };
    },
  });
}

/** Lines of UTF-8. A line ends at LF, CRLF or CR; blank lines are records too. */
export const text = { source, sink } as const;
