import { agg, collect, job, run, start, windows } from 'millrace';
import { kafka } from 'millrace/kafka';
import { manualClock } from 'millrace/testing';
import { expect, test } from 'vitest';
import { messagesIn } from '../../src/connectors/kafka/fetched.js';
import { until } from '../support/checkpoints.js';
import { folderWith } from '../support/files.js';
import { range } from '../support/jobs.js';

const partitioned = (readPartitions, more = {}) => ({
  name: 'partitions',
  discover: () => ({ splits: 0, partitioned: true, replayable: true, live: true }),
  open: () => ({ readPartitions }),
  ...more,
});
const batch = (partition, times, more = {}) => ({
  partition,
  records: times.map((time) => ({ time })),
  position: 0,
  ...more,
});

/** The watermark that each record meets. A number among the rounds moves the clock. */
function watermarksOf(rounds, options = {}) {
  const clock = manualClock();
  const source = partitioned(async function* () {
    for (const round of rounds) typeof round === 'number' ? clock.advance(round) : yield round;
  });
  return collect(
    (flow) =>
      flow
        .read(source)
        .eventTime('time', options)
        .keyBy(() => 0)
        .process((_, context) => [context.watermark]),
    { clock },
  );
}

test('the watermark is that of the slowest partition, until that ends', async () => {
  const rounds = [
    [batch('a', [100]), batch('b', [10])],
    [batch('a', [200])],
    [batch('b', [20], { isLast: true })],
    [batch('a', [300])],
  ];
  expect(await watermarksOf(rounds)).toEqual([-Infinity, -Infinity, 9, 9, 199]);
});

test('a partition is idle only once a look has found it caught up', async () => {
  const rounds = [
    [batch('a', [100]), batch('b', [10])],
    5000,
    [batch('b', []), batch('a', [200])],
    [batch('b', [], { isCaughtUp: true }), batch('a', [300])],
    [batch('b', [250]), batch('a', [400])],
    [batch('a', [500])],
  ];
  expect((await watermarksOf(rounds, { idle: '1s' })).slice(2)).toEqual([9, 199, 299, 299, 299]);
});

test('a step that mixes partitions before eventTime is refused', async () => {
  const source = partitioned(async function* () {});
  const mixed = (flow) =>
    flow
      .read(source)
      .rebalance()
      .id('spread')
      .map((own) => own)
      .eventTime('time');
  await expect(collect(mixed)).rejects.toThrow('step spread mixes their records. Call eventTime before it.');
});

/** Five partitions with the times from 0. It waits for ever after the first ten of each, and ends after more. */
function counting(available, counts, committed = []) {
  const source = partitioned(
    async function* ({ owns, positions }) {
      const own = range(5)
        .map((number) => `p${number}`)
        .filter(owns);
      yield own.map((name) => batch(name, range(available).slice(positions.get(name) ?? 0), { position: available }));
      if (available === 10) await new Promise(() => {});
    },
    { commit: (positions) => void committed.push([...positions].sort().join(' ')) },
  );
  return job('counting', (flow) =>
    flow
      .read(source)
      .eventTime('time')
      .keyBy(() => 0)
      .window(windows.tumbling(6))
      .aggregate({ count: agg.count() })
      .write(({ count }) => void counts.push(count)),
  );
}

test('positions and times follow their partitions to another parallelism, and the source hears of commits', async () => {
  const [committed, counts, checkpoint] = [[], [], { dir: folderWith() }];
  const first = start(counting(10, counts, committed), { checkpoint, parallelism: 2 });
  await until(() => counts.length === 1);
  await first.stop();
  const { recordsRead, lateRecords } = await run(counting(18, counts, committed), { checkpoint, parallelism: 7 });
  expect([counts, recordsRead, lateRecords]).toEqual([[30, 30, 30], 40, 0]);
  expect([committed[0], committed.at(-1)]).toEqual(
    [10, 18].map((position) =>
      range(5)
        .map((number) => `p${number},${position}`)
        .join(' '),
    ),
  );
});

// It is the savepoint of the test above.
test('a savepoint of format version 1 with partitions opens whole', async () => {
  const counts = [];
  const { recordsRead } = await run(counting(18, counts), {
    from: 'test/fixtures/checkpoints/v1-partitions',
    parallelism: 3,
  });
  expect([counts, recordsRead]).toEqual([[30, 30], 40]);
});

test("a fetch gives no markers, nothing aborted and nothing out of range, and a batch's own time if the broker set it", () => {
  const fetched = (first, producer, attributes, records) => ({
    ...{
      firstOffset: BigInt(first),
      lastOffsetDelta: 1,
      producerId: BigInt(producer),
      attributes,
      firstTimestamp: 1n,
      maxTimestamp: 9n,
    },
    records: records ?? [0, 1].map((offsetDelta) => ({ offsetDelta, timestampDelta: 1n })),
  });
  const abort = [{ key: Buffer.from([0, 0, 0, 0]) }];
  const records = [
    fetched(0, 1, 0x10),
    fetched(2, 2, 0x10),
    fetched(4, 1, 0x10),
    fetched(6, 2, 0x30, abort),
    fetched(8, 2, 0x18),
    fetched(10, 3, 0),
  ];
  const { messages, next } = messagesIn({ records, abortedTransactions: [{ producerId: 2n, firstOffset: 2n }] }, 1, 11);
  expect([messages.map(({ offset, timestamp }) => `${offset}@${timestamp}`).join(' '), next]).toEqual([
    '1@2 4@2 5@2 8@9 9@9 10@2',
    11,
  ]);
});

test.each([
  ['source', { topics: 'a' }, 'has no option "topics"'],
  ['source', { brokers: 'localhost' }, "must be addresses such as 'localhost:9092'"],
  ['source', { start: 'committed' }, 'needs the name of a group'],
  ['source', { start: 5 }, "must be 'earliest', 'latest', 'committed' or { timestamp }"],
  ['source', { sasl: { mechanism: 'PLAIN', username: 'a' } }, 'needs sasl.password'],
  ['sink', { guarantee: 'exactly-once' }, 'The transactionalId of an exactly-once kafka.sink must be a name'],
  ['sink', { transactionalId: 'a' }, "only with guarantee: 'exactly-once'"],
])('kafka.%s refuses %o', (kind, options, message) => {
  expect(() => kafka[kind]({ brokers: '127.0.0.1:1', topic: 'a', ...options })).toThrow(message);
});
