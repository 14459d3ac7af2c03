// One table of awkward values, as DuckDB's SQL and as a job sees it.
import { job, run, t } from 'millrace';

const COLUMNS = [
  ['flag', 'BOOLEAN', t.boolean, ['true', true], ['false', false]],
  ['tiny', 'TINYINT', t.tinyint, ['-128', -128], ['127', 127]],
  ['small', 'SMALLINT', t.smallint, ['-32768', -32768], ['7', 7]],
  ['int', 'INTEGER', t.int, ['-2147483648', -(2 ** 31)], ['7', 7]],
  ['long', 'BIGINT', t.bigint, ['9007199254740993', 2n ** 53n + 1n], ['-9223372036854775808', -(2n ** 63n)]],
  ['float', 'FLOAT', t.float, ['1.5', 1.5], ["'-inf'", Number.NEGATIVE_INFINITY]],
  ['double', 'DOUBLE', t.double, ['0.1', 0.1], ["'nan'", Number.NaN]],
  ['cents', 'DECIMAL(9, 2)', t.decimal(9, 2), ["'-0.07'", '-0.07'], ["'9999999.99'", '9999999.99']],
  ['fine', 'DECIMAL(18, 9)', t.decimal(18, 9), ["'123456789.123456789'", '123456789.123456789'], ['0', '0.000000000']],
  ['vast', 'DECIMAL(38, 1)', t.decimal(38, 1), [`'-${'9'.repeat(37)}.9'`, `-${'9'.repeat(37)}.9`], ['1', '1.0']],
  ['a.b', 'VARCHAR', t.string, ["'Tromsø 🙂'", 'Tromsø 🙂'], ["''", '']],
  ['bytes', 'BLOB', t.bytes, ["'\\xFF\\x00'", Uint8Array.of(255, 0)], ["''", new Uint8Array()]],
  ['day', 'DATE', t.date, ["'0001-01-01'", '0001-01-01'], ["'2024-02-29'", '2024-02-29']],
  ['time', 'TIME', t.time, ["'23:59:59.999999'", '23:59:59.999999'], ["'00:00'", '00:00:00']],
  [
    'local',
    'TIMESTAMP',
    t.timestamp,
    ["'1969-12-31 23:59:59.999999'", '1969-12-31T23:59:59.999999'],
    ["'9999-12-31'", '9999-12-31T00:00:00'],
  ],
  [
    'moment',
    'TIMESTAMPTZ',
    t.instant,
    ["'1969-12-31 23:59:59.999+00'", new Date(-1)],
    ["'2025-03-04 12:00:00+01'", new Date('2025-03-04T11:00Z')],
  ],
  [
    'lists',
    'INTEGER[][]',
    t.array(t.array(t.int.nullable()).nullable()),
    ['[[1, NULL], [], NULL]', [[1, null], [], null]],
    ['[]', []],
  ],
  [
    'nested',
    'STRUCT(n DECIMAL(4, 1), items STRUCT(day DATE)[])',
    t.row({ n: t.decimal(4, 1).nullable(), items: t.array(t.row({ day: t.date.nullable() }).nullable()).nullable() }),
    [
      "{n: 1.5, items: [{day: '2000-01-01'}, {day: NULL}, NULL]}",
      { n: '1.5', items: [{ day: '2000-01-01' }, { day: null }, null] },
    ],
    ['{n: NULL, items: NULL}', { n: null, items: null }],
  ],
  [
    'map',
    'MAP(INTEGER, VARCHAR[])',
    t.map(t.int, t.array(t.string.nullable()).nullable()),
    [
      "MAP {2: ['a'], 1: NULL}",
      new Map([
        [2, ['a']],
        [1, null],
      ]),
    ],
    ['MAP {}', new Map()],
  ],
];

export const Everything = t.row({
  id: t.int.nullable(),
  ...Object.fromEntries(COLUMNS.map(([name, , type]) => [name, type.nullable()])),
});

/** Each column goes through its two values and null, at its own offset. */
export const everything = (count) =>
  Array.from({ length: count }, (_, id) => ({
    id,
    ...Object.fromEntries(COLUMNS.map(([name, , , ...values], place) => [name, values[(id + place) % 3]?.[1] ?? null])),
  }));

export function everythingSql(count) {
  const columns = COLUMNS.map(
    ([name, type, , [first], [second]], place) =>
      `CASE (range + ${place}) % 3 WHEN 0 THEN (${first})::${type} WHEN 1 THEN (${second})::${type} END AS "${name}"`,
  );
  return `SELECT range::INTEGER AS id, ${columns} FROM range(${count})`;
}

/** Rows that one query has more often than the other. */
export const differing = (one, other) =>
  `SELECT count(*)::INTEGER AS n FROM ((${one} EXCEPT ALL ${other}) UNION ALL (${other} EXCEPT ALL ${one}))`;

export const writeAll = (records, type, sink, options = {}) =>
  run(
    job('write', (flow) => flow.generate(records.length, (index) => records[index], { type }).write(sink)),
    options,
  );
