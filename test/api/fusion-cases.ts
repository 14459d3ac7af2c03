// What neighbouring functions must give, whether they share a generated loop or not.
import fc from 'fast-check';
import { agg, csv, t, windows } from 'millrace';
import { expect, test } from 'vitest';
import { failureOf, gather, range, recordsOf } from '../support/jobs.js';

const Mixed = t.row({
  small: t.tinyint,
  big: t.safeInt.nullable(),
  single: t.float,
  flag: t.boolean.nullable(),
  text: t.string.nullable(),
});
const Person = t.row({ id: t.int, name: t.string, city: t.string });
const people = (flow) => flow.read(csv.source(new Blob(['id,name,city\n1,Ann,Oslo\n2,Bo,Lima\n']), { schema: Person }));

export function testFusion() {
  test('a declared type makes the same of a record between functions as in columns', () => {
    const missing = (values) => fc.oneof(values, fc.constantFrom(null, undefined));
    const record = fc.record({
      extra: fc.nat(),
      text: missing(fc.string({ unit: 'binary' })),
      small: fc.oneof(fc.integer({ min: -128, max: 127 }), fc.constant(-0)),
      big: missing(fc.maxSafeInteger()),
      single: fc.double({ min: -1e30, max: 1e30 }),
      flag: missing(fc.boolean()),
    });
    const normal = ({ small, big, single, flag, text }) =>
      Object.entries({
        small: small + 0,
        big: big ?? null,
        single: Math.fround(single),
        flag: flag ?? null,
        text: text ?? null,
      });
    return fc.assert(
      fc.asyncProperty(fc.array(record), async (records) => {
        const typed = (flow) => flow.from(records).map((own) => own, { type: Mixed });
        expect(await recordsOf((flow) => typed(flow).map(Object.entries))).toEqual(records.map(normal));
        expect(await recordsOf((flow) => typed(flow).where('small', '<', 200).map(Object.entries))).toEqual(
          records.map(normal),
        );
      }),
      { numRuns: 30 },
    );
  });

  test('a function that changes a typed record changes a copy', async () => {
    const records = [{ id: 1, name: 'Ann', city: 'Oslo' }];
    const changed = await recordsOf((flow) =>
      flow.from(records, { type: Person }).map((person) => Object.assign(person, { id: 2 })),
    );
    expect([records[0].id, changed[0].id]).toEqual([1, 2]);
  });

  test.each([
    [{ id: 1.5, name: '', city: '' }, 'in field "id", 1.5 is not an INT'],
    [{ id: 1, name: 7, city: '' }, 'in field "name", 7 is not a STRING'],
    [{ id: 1, name: '' }, 'in field "city", undefined is not a STRING'],
    [[1, '', ''], 'is not a ROW'],
    [null, 'null is not a ROW'],
    [Promise.resolve(), 'It cannot be async'],
  ])('%o is refused in its own step, even if nothing reads the field', async (bad, problem) => {
    const endings = [
      (typed) => typed.map(() => 0),
      (typed) => typed.aggregate({ rows: agg.count() }),
      (typed) => typed.select('id'),
    ];
    for (const end of endings) {
      const build = (flow) =>
        end(
          people(flow)
            .filter(() => true)
            .map(() => bad, { type: Person })
            .id('culprit'),
        );
      const error = await failureOf(recordsOf(build));
      expect([error.step, error.message]).toEqual(['culprit', expect.stringContaining(problem)]);
    }
  });

  test('each step counts its own records', async () => {
    const { report } = await gather((flow) =>
      flow
        .generate(3000, (id) => id)
        .filter((id) => id % 2)
        .map((id) => id + 1)
        .filter((id) => id % 3 === 0),
    );
    const functions = report.operators.filter(({ operator }) => ['filter', 'map'].includes(operator));
    expect(functions.map(({ recordsIn, recordsOut }) => [recordsIn, recordsOut])).toEqual([
      [3000, 1500],
      [1500, 1500],
      [1500, 500],
    ]);
  });

  test('records keep their times and numbers through a filter, in a long batch and beside long text', async () => {
    const rows = range(5000).map((id) => ({ id, name: 'x'.repeat(id % 700), city: 'Oslo' }));
    const source = { name: 'one batch', discover: () => ({ splits: 1 }), open: () => ({ read: () => [rows] }) };
    const isKept = ({ id }) => id < 1500 || id % 3 === 0;
    const results = await recordsOf((flow) =>
      flow
        .read(source)
        .eventTime('id')
        .filter(isKept)
        .map((row) => row, { type: Person })
        .keyBy('city')
        .window(windows.tumbling(1))
        .aggregate({ id: agg.max('id'), name: agg.max('name') }),
    );
    expect(results.map(({ windowStart, id, name }) => [windowStart, id, name.length])).toEqual(
      rows.filter(isKept).map(({ id }) => [id, id, id % 700]),
    );
  });

  // Made from text, so that no compiler rewrites them.
  test.each([
    '(p) => p.name',
    'p => p?.city + p.id',
    '({ name: own, id }) => own + id',
    '({ id, ...rest }) => rest',
    '({ id = 0, ["na" + "me"]: own }) => own',
    '(p) => ({ ...p })',
    '(p) => p["name"] + p.id',
    '(p) => p.id + JSON.stringify(p)',
    '(p) => { const { id } = { id: p.id }; p.id = function () { return this.name; }; const name = (p.id)(); p.id = id; return name; }',
    '(p) => p.valueOf().name',
    '(p) => p /* .id */ .name',
    '(p, q = p) => q.name',
    '(p) => { const { city } = p; return city; }',
    '(p) => eval("\\x70").name',
    '(p) => \\u0070.name',
    '(p) => p.\\u006eame',
    '($p) => [$p.id, ...Object.values($p)]',
    'function (p) { return arguments[0].name; }',
    '((p) => p.name).bind(null)',
  ])('%s sees all that it reads', async (text) => {
    const { default: call } = await import(
      /* @vite-ignore */ `data:text/javascript,export default ${encodeURIComponent(text)}`
    );
    const rows = await recordsOf(people);
    const seen = [];
    expect(
      await recordsOf((flow) =>
        people(flow)
          .filter((person) => person.id > 0)
          .map(call),
      ),
    ).toEqual(rows.map((row) => call(row)));
    expect(await recordsOf((flow) => people(flow).filter(call))).toEqual(rows);
    await recordsOf((flow) =>
      people(flow)
        .filter((person) => seen.push(person))
        .map(call),
    );
    expect(seen).toEqual(rows);
  });
}
