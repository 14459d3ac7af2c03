// Random streams, as lines that Millrace and Flink both run. RunCases.java describes the lines.
import fc from 'fast-check';
import { agg, t, windows } from 'millrace';
import { testSource, watermark } from 'millrace/testing';
import { expect } from 'vitest';
import { gather } from '../support/jobs.js';

export const RECORDED = 'test/streaming/flink-results.jsonl';

const step = fc.record({
  key: fc.constantFrom('a', 'b', 'c', 'w'),
  ahead: fc.nat(3),
  behind: fc.oneof(fc.nat(4), fc.nat(30)),
});

export const anyCase = fc
  .record({
    kind: fc.constantFrom('tumbling', 'sliding', 'sliding', 'session', 'session', 'count', 'timers'),
    size: fc.integer({ min: 1, max: 12 }),
    slide: fc.integer({ min: 1, max: 8 }),
    offset: fc.integer({ min: -7, max: 7 }),
    lateness: fc.constantFrom(0, 0, 3, 11),
    steps: fc.array(step, { minLength: 20, maxLength: 70, size: 'max' }),
  })
  .map(({ kind, size, slide, offset, lateness, steps }) => {
    let now = -30;
    const items = steps.map(({ key, ahead, behind }, id) => {
      now += ahead;
      return key === 'w' ? `w:${now - (behind % 5)}` : `${key}:${now - behind}:${id}`;
    });
    return [kind, size, slide, offset % (kind === 'sliding' ? slide : size) || 0, lateness, 'w:-99', ...items].join(
      ' ',
    );
  });

const timerHandlers = {
  onRecord({ id }, { key, time, watermark, setTimer, deleteTimer }) {
    setTimer(time + 3 * (id % 4));
    if (id % 3 === 0) deleteTimer(time + 3);
    return [`${key}:record:${time}:${watermark}`];
  },
  onTimer({ time }, { key, watermark, setTimer }) {
    if (time % 4 === 0) setTimer(time + 2);
    return [`${key}:timer:${time}:${watermark}`];
  },
};

const AGGREGATES = { count: agg.count(), sum: agg.sum('id'), first: agg.first('id'), last: agg.last('id') };
const summary = (ids) => [ids.length, ids.reduce((sum, id) => sum + id), ids[0], ids.at(-1)];
const fromRow = ({ key, windowStart = '', windowEnd = '', ...values }) =>
  `${key}:${windowStart}:${windowEnd}:${Object.values(values)}`;

/** Each way in which a window can make its results, and what it should say of a window's ids. */
const WAYS = {
  process: [
    (windowed) =>
      windowed.process((records, key, window) => [
        `${key}:${window?.start ?? ''}:${window?.end ?? ''}:${Array.from(records, ({ id }) => id)}`,
      ]),
    (ids) => ids,
  ],
  aggregate: [(windowed) => windowed.aggregate(AGGREGATES).map(fromRow), summary],
  distinct: [
    (windowed) => windowed.aggregate({ ...AGGREGATES, rests: agg.countDistinct('rest') }).map(fromRow),
    (ids) => [...summary(ids), new Set(ids.map((id) => id % 3)).size],
  ],
  custom: [
    (windowed) =>
      windowed
        .aggregate({ ...AGGREGATES, ids: agg.custom({ create: () => [], add: (ids, { id }) => [...ids, id] }) })
        .map(fromRow),
    (ids) => [...summary(ids), ...ids],
  ],
};

async function runCase(line, finish, parallelism) {
  const [kind, ...words] = line.split(' ');
  const [size, slide, offset, allowedLateness] = words.slice(0, 4).map(Number);
  const items = words.slice(4).map((word) => {
    const [key, time, id] = word.split(':');
    return key === 'w' ? watermark(Number(time)) : { key, time: Number(time), id: Number(id), rest: id % 3 };
  });
  const late = [];
  const assigners = {
    tumbling: () => windows.tumbling(size, { offset }),
    sliding: () => windows.sliding(size, slide, { offset }),
    session: () => windows.session(size),
  };
  const build = (flow) => {
    const keyed = flow
      .read(testSource(items, { type: t.row({ key: t.string, time: t.int, id: t.int, rest: t.int }) }))
      .eventTime('time')
      .keyBy('key');
    if (kind === 'timers') return keyed.process(timerHandlers);
    return finish(
      kind === 'count'
        ? keyed.window(windows.count(size))
        : keyed.window(assigners[kind](), { allowedLateness, late: ({ id }) => late.push(id) }),
    );
  };
  const { records, report } = await gather(build, { parallelism, memory: '32MiB' });
  expect(report.lateRecords).toBe(late.length);
  return { results: records, late: late.sort((one, other) => one - other) };
}

/** Flink leaves the order of different keys at one time open, so a key's own order is compared, and the order of times. */
export async function expectSameAsFlink(line, answer) {
  const [results, late] = answer.split('|').map((text) => text.split(' ').filter(Boolean));
  const byKey = (lines) => lines.toSorted((one, other) => one.charCodeAt(0) - other.charCodeAt(0));
  const times = (lines) => lines.map((result) => result.split(':')[2]);
  const isTimers = line.startsWith('timers');
  for (const [name, [finish, describe]] of Object.entries(WAYS).slice(0, isTimers ? 1 : undefined)) {
    const expected = isTimers
      ? results
      : results.map((result) => result.replace(/[^:]*$/, (ids) => describe(ids.split(',').map(Number))));
    for (const parallelism of name === 'process' || name === 'aggregate' ? [1, 2] : [1]) {
      const ours = await runCase(line, finish, parallelism);
      expect([byKey(ours.results), ours.late], `${name} of ${line}`).toEqual([byKey(expected), late.map(Number)]);
      if (parallelism === 1) expect(times(ours.results), `${name} of ${line}`).toEqual(times(expected));
    }
  }
}
