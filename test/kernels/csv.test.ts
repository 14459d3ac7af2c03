import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CsvParser } from '../../src/connectors/csv/parser.js';
import { Rejections } from '../../src/connectors/io/rejections.js';
import { t } from '../../src/types/t.js';
import { csvKernels, fieldsOf, place, valuesOf, withWorkspace } from './harness.js';
import { csvRecords } from './twins.js';

const separators = { delimiter: 0x2c, quote: 0x22 };
const types = [t.string, t.string, t.string];
const layout = {
  name: 'test.csv',
  separators,
  columns: ['f0', 'f1', 'f2'],
  fields: [0, 1, 2].map((column) => ({ name: `f${column}`, column, flags: 0 })),
  paddingColumns: 0,
  keepsBlankLines: false,
  keepsEmptyRows: true,
  charset: 'utf-8',
};

const piece = fc.constantFrom('a', 'b', ' ', 'x'.repeat(30), 'y'.repeat(61));
const quoted = fc
  .array(fc.oneof(piece, fc.constantFrom('""', ',', '\n', '\r\n', '\r')), { maxLength: 6 })
  .map((pieces) => `"${pieces.join('')}"`);
const bare = fc.oneof(
  fc.constant(''),
  piece,
  piece.map((text) => `${text}"${text}`),
);
const record = fc.tuple(...Array(3).fill(fc.oneof(bare, quoted))).map((cells) => cells.join(','));
const valid = fc
  .tuple(
    fc.array(fc.tuple(record, fc.constantFrom('\n', '\r\n', '\r', '\n\n')), { maxLength: 12 }),
    fc.option(record, { nil: '' }),
  )
  .map(([records, last]) => records.flat().join('') + last);
const noise = fc
  .array(fc.oneof(piece, fc.constantFrom('"', ',', ',', '\n', '\r')), { maxLength: 40 })
  .map((pieces) => pieces.join(''));

function scan(text, isFinal = true) {
  return withWorkspace((workspace) => {
    const bytes = { address: place(workspace, Buffer.from(`${text}",,junk`)), length: text.length };
    const batches = new CsvParser(workspace, fieldsOf(types), new Rejections('fail')).parse(layout, bytes, 1, isFinal);
    const rows = [];
    try {
      for (let next = batches.next(); ; next = batches.next()) {
        if (next.done) return { rows, taken: next.value };
        const columns = valuesOf(workspace, types, next.value);
        rows.push(...columns[0].map((_, row) => columns.map((column) => column[row])));
      }
    } catch (error) {
      return { rows, error };
    }
  });
}

test('the scanner gives the records of its twin, and refuses the same ones', () => {
  fc.assert(
    fc.property(
      fc.oneof(
        valid,
        noise,
        fc.tuple(valid, noise).map((parts) => parts.join('\n')),
      ),
      (text) => {
        const { records, isMalformed } = csvRecords(text);
        const filled = records.filter(({ isBlank }) => !isBlank).map(({ cells }) => cells);
        const bad = filled.findIndex((cells) => cells.length !== 3);
        const { rows, error } = scan(text);
        expect(rows).toEqual(bad < 0 ? filled : filled.slice(0, bad));
        expect(error?.name).toBe(isMalformed || bad >= 0 ? 'InputError' : undefined);
      },
    ),
    { numRuns: 2000 },
  );
});

test('input that is cut anywhere gives the same records once the rest arrives', () => {
  fc.assert(
    fc.property(valid, fc.nat(), (text, cut) => {
      const first = scan(text.slice(0, cut % (text.length + 1)), false);
      expect([...first.rows, ...scan(text.slice(first.taken)).rows]).toEqual(scan(text).rows);
    }),
    { numRuns: 500 },
  );
});

test('the next record start is found from every offset', () => {
  // Without a quote in the middle of a field, quotes are counted a block at a time.
  const allQuoted = fc.array(fc.tuple(quoted, quoted), { maxLength: 12 }).map((records) => records.join('\n'));
  fc.assert(
    fc.property(
      fc.oneof(
        valid,
        allQuoted,
        fc.tuple(allQuoted, valid).map((parts) => parts.join('\n')),
      ),
      (text) =>
        withWorkspace((workspace) => {
          const address = place(workspace, Buffer.from(`${text}\n"\n`));
          // A last CR may yet be followed by LF, and a last record may go on.
          const ends = csvRecords(text)
            .records.map(({ end }) => end)
            .filter((end) => end < text.length || (end === text.length && text.endsWith('\n')));
          const targets = Array.from(text, (_, index) => index + 1);
          const found = targets.map((target) =>
            csvKernels.findRecordStart(address, text.length, target, separators.delimiter, separators.quote, 0),
          );
          expect(found).toEqual(targets.map((target) => ends.find((end) => end >= target) ?? -1));
          expect(csvKernels.countLines(address, text.length)).toBe(text.match(/\r\n?|\n/g)?.length ?? 0);
        }),
    ),
    { numRuns: 300 },
  );
});

test('text is accepted exactly when it is UTF-8', () => {
  const text = fc.string({ unit: fc.constantFrom('a', 'é', '\u0800', '\ud7ff', '東'), maxLength: 12 });
  const byte = fc.constantFrom(
    0x61,
    0x80,
    0x8f,
    0x90,
    0x9f,
    0xa0,
    0xbf,
    0xc0,
    0xc2,
    0xdf,
    0xe0,
    0xed,
    0xef,
    0xf0,
    0xf4,
    0xf5,
  );
  fc.assert(
    fc.property(text, fc.array(byte, { maxLength: 4 }), text, (before, middle, after) =>
      withWorkspace((workspace) => {
        const cell = Buffer.concat([before, middle, after].map((part) => Buffer.from(part)));
        const line = Buffer.concat([Buffer.from('a,b,'), cell]);
        const parse = () => [
          ...new CsvParser(workspace, fieldsOf(types), new Rejections('fail')).parse(
            layout,
            { address: place(workspace, line), length: line.length },
            1,
            true,
          ),
        ];
        if (Buffer.from(cell.toString()).equals(cell)) expect(parse()).toHaveLength(1);
        else expect(parse).toThrow('is not UTF-8');
      }),
    ),
    { numRuns: 3000 },
  );
});
