import fc from 'fast-check';
import { agg, collect, csv, desc, PlanError, StepError, t, ValueError } from 'millrace';
import { encode } from 'millrace/types';
import { describe, expect, test } from 'vitest';
import { anyString, scalarCases } from '../support/arbitraries.js';
import { failureOf, gather, range, recordsOf, runChecked } from '../support/jobs.js';

const Item = t.row({ id: t.int, name: t.string, price: t.decimal(6, 2).nullable(), weight: t.double });
const items = [
  { id: 1, name: 'b', price: '1.50', weight: -0 },
  { id: 2, name: 'a', price: null, weight: 2.5 },
  { id: 3, name: 'c', price: '-0.25', weight: Number.NaN },
  { id: 4, name: 'a', price: '1.50', weight: 1 },
];

describe.each([
  ['typed', { type: Item }],
  ['untyped', {}],
])('a %s stream', (kind, options) => {
  const from = (flow) => flow.generate(items.length, (index) => items[index], options);
  const ids = async (build) => (await recordsOf((flow) => build(from(flow)), { parallelism: 3 })).map(({ id }) => id);

  test('maps, filters and flat-maps in order', async () => {
    const build = (stream) =>
      stream
        .filter(({ id }) => id !== 2)
        .map(({ id }) => id * 10)
        .flatMap((id) => [{ id }, { id: id + 1 }]);
    expect(await ids(build)).toEqual([10, 11, 30, 31, 40, 41]);
  });

  test('selects fields in the order given', async () => {
    const [first] = await recordsOf((flow) => from(flow).select('name', 'id'));
    expect(Object.entries(first)).toEqual([
      ['name', 'b'],
      ['id', 1],
    ]);
  });

  test.each([
    ['id', '>', 2, [3, 4]],
    ['id', '>', 2.5, [3, 4]],
    ['id', '<=', 2.5, [1, 2]],
    ['id', '=', 2.5, []],
    ['id', '!=', 2.5, [1, 2, 3, 4]],
    ['id', '<', 1e30, [1, 2, 3, 4]],
    ['id', '>=', 4n, [4]],
    ['name', '==', 'a', [2, 4]],
    ['name', '>', 'a', [1, 3]],
    ['price', '=', null, [2]],
    ['price', '!=', null, [1, 3, 4]],
    ['price', '!=', '1.50', [3]],
    ['weight', '=', 0, [1]],
    ['weight', '>', 2, [2, 3]],
  ])('where %s %s %s', async (field, operator, value, expected) => {
    expect(await ids((stream) => stream.where(field, operator, value))).toEqual(expected);
  });

  test('sorts stably, with nulls last in both directions', async () => {
    expect(await ids((stream) => stream.sortBy('name'))).toEqual([2, 4, 1, 3]);
    expect(await ids((stream) => stream.sortBy('name', desc('id')))).toEqual([4, 2, 1, 3]);
    expect(await ids((stream) => stream.sortBy('price'))).toEqual([3, 1, 4, 2]);
    expect(await ids((stream) => stream.sortBy(desc('price')).select('id'))).toEqual([1, 4, 3, 2]);
    expect(await ids((stream) => stream.sortBy(desc('weight')).limit(2))).toEqual([3, 2]);
  });

  test('limits to the first records', async () => {
    expect(await ids((stream) => stream.limit(3))).toEqual([1, 2, 3]);
    expect(await ids((stream) => stream.limit(0))).toEqual([]);
    expect(await ids((stream) => stream.sortBy('name').limit(0))).toEqual([]);
  });

  test.each([
    ['select', (stream) => stream.select('nmae')],
    ['where', (stream) => stream.where('nmae', '=', 'a')],
    ['sortBy', (stream) => stream.sortBy('nmae')],
    ['keyBy', (stream) => stream.keyBy('nmae').aggregate({})],
    ['aggregate', (stream) => stream.aggregate({ most: agg.max('nmae') })],
  ])('a misspelt field in %s is an error that lists the fields', async (_, build) => {
    const error = await failureOf(ids(build));
    expect(error).toBeInstanceOf(kind === 'typed' ? PlanError : ValueError);
    expect(error.message).toMatch(/^Step \w+#2: .*"nmae".*"id", "name", "price", "weight"/);
  });

  test('comparing with a value of another kind is an error, not a silent mismatch', async () => {
    await expect(ids((stream) => stream.where('id', '=', '2'))).rejects.toThrow(/field "id" .*cannot be compared/);
  });
});

test('a decimal compares exactly with numbers and text of any scale', async () => {
  const ids = async (...test) =>
    (await collect((flow) => flow.from(items, { type: Item }).where('price', ...test))).map(({ id }) => id);
  expect(await ids('=', 1.5)).toEqual([1, 4]);
  expect(await ids('>', '1.499')).toEqual([1, 4]);
  expect(await ids('<', -0.2499)).toEqual([3]);
  expect(await ids('>=', '-0.2501')).toEqual([1, 3, 4]);
});

test('every type crosses an exchange and a sort unchanged', async () => {
  const cases = Object.entries(scalarCases(t));
  const Nested = t.array(
    t
      .tuple(
        t.row(Object.fromEntries(cases.map(([name, { type }]) => [name, type]))),
        t.map(t.string, t.int.nullable()),
      )
      .nullable(),
  );
  const type = t.row({
    ...Object.fromEntries(cases.map(([name, { type }]) => [name, type.nullable()])),
    nested: Nested,
    place: t.int,
  });
  const fields = (wrap) => Object.fromEntries(cases.map(([name, { values }]) => [name, wrap(values)]));
  const plain = (model) => fc.record(model, { noNullPrototype: true });
  const nested = fc.array(
    fc.option(
      fc.tuple(
        plain(fields((values) => values)),
        fc.array(fc.tuple(anyString, fc.option(fc.integer()))).map((entries) => new Map(entries)),
      ),
    ),
    { maxLength: 2 },
  );
  const records = fc
    .sample(plain({ ...fields(fc.option), nested }), 300)
    .map((record, place) => ({ ...record, place }));
  const sorted = await recordsOf(
    (flow) => flow.generate(300, (index) => records[index], { type }).sortBy(desc('place')),
    { parallelism: 3 },
  );
  expect(sorted).toEqual(records.toReversed());
});

test('any plain value crosses an exchange unchanged without a type', async () => {
  const values = fc.sample(
    fc.anything({
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      key: anyString,
      stringUnit: 'binary',
    }),
    500,
  );
  values.push(-0, '\ud800', Uint8Array.of(0, 1), 2n ** 200n + 1n, -(2n ** 70n) - 1n, JSON.parse('{"__proto__": 1}'));
  expect(await recordsOf((flow) => flow.generate(values.length, (index) => values[index]), { parallelism: 2 })).toEqual(
    values,
  );
});

test('untyped keys sort by value, numbers and bigints together', async () => {
  const ordered = [
    false,
    true,
    -(2n ** 70n) - 1n,
    -(2 ** 70),
    -1,
    0.5,
    1n,
    2 ** 53,
    2n ** 53n + 1n,
    Number.NaN,
    '',
    'a',
    'é',
    '😀',
    '\uffff',
    new Date(-1),
    new Date(0),
    [1],
    [1, 2],
    [2],
    null,
  ];
  const sorted = await collect((flow) => flow.from(ordered.toReversed().map((key) => ({ key }))).sortBy('key'));
  expect(sorted.map(({ key }) => key)).toEqual(ordered);
});

test('a field of an untyped stream that a limit keeps from being seen is not taken for misspelt', async () => {
  const build = (flow) =>
    flow
      .generate(1e5, (id) => (id > 9e4 ? { id, rare: 1 } : { id }))
      .select('id', 'rare')
      .limit(1);
  expect(await collect(build)).toEqual([{ id: 0, rare: undefined }]);
});

test("Flink's type strings are taken wherever a type is", async () => {
  const type = 'ROW<id BIGINT, city STRING NOT NULL>';
  const build = (flow) =>
    flow
      .read(csv.source(new Blob(['city,id\nOslo,\nBern,2\n']), { schema: type }))
      .map((row) => row, { type })
      .sortBy('id');
  expect(await collect(build)).toEqual([
    { id: 2n, city: 'Bern' },
    { id: null, city: 'Oslo' },
  ]);
  expect(encode(type, { id: null, city: 'a' })).toEqual(Uint8Array.of(0x20, 2, 0x61));
  expect([encode('INT', 1).length, encode('STRING', null).length]).toEqual([4, 1]);
});

test('tuples are addressed by position', async () => {
  const pairs = [
    ['b', 1],
    ['a', 2],
    ['b', 3],
  ];
  const build = (flow) => flow.from(pairs, { type: t.tuple(t.string, t.int) });
  expect(await collect((flow) => build(flow).where(1, '>', 1).sortBy(0))).toEqual([
    ['a', 2],
    ['b', 3],
  ]);
  expect(
    await collect((flow) =>
      build(flow)
        .keyBy(0)
        .reduce((left, right) => [left[0], left[1] + right[1]]),
    ),
  ).toEqual([
    ['a', 2],
    ['b', 4],
  ]);
});

test('field names are only names', async () => {
  const names = ['__proto__', 'constructor', '"]; throw 1; //', 'a\nb', '\u2028', '`\\'];
  const type = t.row(Object.fromEntries(names.map((name) => [name, t.int])));
  const record = Object.fromEntries(names.map((name, index) => [name, index]));
  const [result] = await collect((flow) =>
    flow
      .from([record], { type })
      .sortBy('__proto__')
      .filter(() => true)
      .select(...names),
  );
  expect(Object.entries(result)).toEqual(Object.entries(record));
});

test('one stream feeds several sinks', async () => {
  const seen = { all: [], few: [], sorted: [] };
  const into = (list) => ({
    name: 'list',
    prepare: () => ({ placement: 'single' }),
    open: () => ({ write: (records) => void list.push(...records.map(({ id }) => id)) }),
  });
  await runChecked(
    (flow) => {
      const stream = flow.generate(50_000, (id) => ({ id }), { type: t.row({ id: t.int }) });
      stream.write(into(seen.all));
      stream.limit(2).write(into(seen.few));
      stream.sortBy(desc('id')).write(into(seen.sorted));
    },
    { parallelism: 3 },
  );
  expect(seen).toEqual({ all: range(50_000), few: [0, 1], sorted: range(50_000).reverse() });
});

test('limit ends a source that has no end, and an endless flatMap', async () => {
  const { records, report } = await gather(
    (flow) => flow.generate(Number.POSITIVE_INFINITY, (index) => index).limit(5),
    { parallelism: 3 },
  );
  expect([records, report.mode]).toEqual([range(5), 'streaming']);
  function* forEver() {
    for (;;) yield 'again';
  }
  expect(await recordsOf((flow) => flow.generate(4, String).flatMap(forEver).limit(2), { parallelism: 2 })).toEqual([
    'again',
    'again',
  ]);
});

describe('mistakes', () => {
  const from = (flow) => flow.from(items, { type: Item });

  test.each([
    [
      (flow) => flow.generate(Number.POSITIVE_INFINITY, (id) => ({ id })).sortBy('id'),
      'Step sortBy#2: sortBy waits for the end of its input, but read#1 may never end. Use a window',
    ],
    [
      (flow) => from(flow).aggregate({ total: agg.sum('name') }),
      'field "name" is of type STRING NOT NULL, so it cannot be added up',
    ],
    [(flow) => from(flow).keyBy('id').aggregate({ id: agg.count() }), '"id" names both a key and an aggregate'],
    [(flow) => from(flow).aggregate({ count: agg.count }), 'but "count" is a function'],
    [(flow) => from(flow).where('id', '~', 1), 'must be one of "=", "=="'],
    [(flow) => from(flow).where('price', '<', null), 'nothing is < null'],
    [(flow) => from(flow).map(String, { typ: t.string }), 'map has no option "typ"'],
    [(flow) => from(flow).limit(-1), 'whole number of at least 0'],
    [(flow) => from(flow).id('x').filter(Boolean).id('x'), 'Two steps have the id "x"'],
    [(flow) => flow.from(5), 'from takes an array'],
    [(flow) => void from(flow), 'must return a stream'],
  ])('%# is refused before anything runs', async (build, message) => {
    const error = await failureOf(collect(build));
    expect(error).toBeInstanceOf(PlanError);
    expect(error.message).toContain(message);
  });

  test.each([
    [
      (flow) => from(flow).map((item) => ({ ...item, id: 2 ** 31 }), { type: Item }),
      'Step map#2: in field "id", 2147483648 is not an INT. Give it a whole number from',
    ],
    [
      (flow) => from(flow).map((item) => ({ ...item, name: undefined }), { type: Item }),
      'in field "name", undefined is not a STRING. Declare the type with .nullable()',
    ],
    [
      (flow) => from(flow).map((item) => ({ ...item, price: '1.005' }), { type: Item }),
      '"1.005" is not a DECIMAL(6, 2)',
    ],
    [(flow) => from(flow).map((item) => ({ ...item, price: '' }), { type: Item }), '"" is not a DECIMAL(6, 2)'],
    [(flow) => from(flow).map(() => 5, { type: t.row({ id: t.int.nullable() }) }), '5 is not a ROW'],
    [(flow) => from(flow).filter(async () => false), 'returned a promise'],
    [(flow) => from(flow).flatMap(({ name }) => name), 'returned "b" where records were expected'],
    [
      (flow) =>
        from(flow)
          .map(() => ({ id: 1, link: new URL('file:///') }))
          .sortBy('id'),
      'a URL cannot be carried between tasks',
    ],
    [
      (flow) =>
        from(flow)
          .keyBy('name')
          .reduce((left) => ({ ...left, extra: 1 })),
      'returned a field "extra"',
    ],
    [
      (flow) =>
        from(flow)
          .keyBy('name')
          .reduceGroup((records) => [...records, ...records]),
      'can be iterated once',
    ],
  ])('%# fails the job with the step and the value', async (build, message) => {
    const error = await failureOf(recordsOf(build));
    expect(error).toBeInstanceOf(ValueError);
    expect(error.message).toContain(message);
  });

  test("a function's exception names its step and keeps its stack", async () => {
    const thrown = new TypeError('no price');
    const error = await failureOf(
      recordsOf((flow) =>
        from(flow)
          .filter(() => {
            throw thrown;
          })
          .id('priced')
          .map(String),
      ),
    );
    expect(error).toBeInstanceOf(StepError);
    expect(error).toMatchObject({ step: 'priced', message: 'Step priced failed: TypeError: no price', cause: thrown });
    expect(error.stack).toContain('streams.test.ts');
  });
});
