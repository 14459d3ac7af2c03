import fc from 'fast-check';
import { expect, test } from 'vitest';
import { systemClock } from '../../src/base/system-clock.js';
import { MemoryManager } from '../../src/memory/memory-manager.js';
import { Channel } from '../../src/network/channel.js';
import { CheckpointSignal, TaskBarriers } from '../../src/network/checkpoint-signal.js';
import { InFlightData } from '../../src/network/in-flight.js';
import { InputChannel } from '../../src/network/input-channel.js';
import { NetworkBufferPool } from '../../src/network/network-buffer-pool.js';
import { PipelinedPartition } from '../../src/network/pipelined-partition.js';
import { InFlightSpill, RecoveredBuffers } from '../../src/network/recovered-buffers.js';
import { ONE_RECORD } from '../../src/network/result-partition.js';
import { range } from '../support/jobs.js';

/** Channels with two buffers of credit each, whose stores hold `counts[channel]` restored buffers: [channel, 0], [channel, 1] and so on. */
async function restoredChannels(counts) {
  const network = NetworkBufferPool.create(MemoryManager.create('4MiB'), { buffers: 60 });
  const slots = new Map();
  const spill = new InFlightSpill({
    write: (bytes, at) => slots.set(at, bytes.slice()),
    read: (target, at) => target.set(slots.get(at)),
  });
  const signal = new CheckpointSignal(new Int32Array(CheckpointSignal.words), () => {});
  const barriers = new TaskBarriers(signal, systemClock(), { isUnaligned: true }, 0);
  const floating = network.createLocalPool({ required: 1, maximum: 1 });
  const channels = [];
  for (const [index, count] of counts.entries()) {
    const ring = new Channel(
      new Int32Array(Channel.wordsFor(16)),
      () => {},
      () => {},
    );
    const input = new InputChannel(ring, undefined, network, floating, await network.requestUnpooled(2));
    const store = new RecoveredBuffers(spill);
    for (const number of range(count)) store.add(Uint8Array.of(index, number));
    input.enableCheckpoints(barriers, store);
    const consumed = [];
    const consume = (wanted) => {
      for (input.receive(false, false); wanted-- > 0 && input.received.length > 0; input.receive(false, false)) {
        const item = input.received.shift();
        consumed.push(item.kind === 'buffer' ? item.buffer.segment.getUint8(1) : item.kind);
        if (item.kind === 'buffer') input.recycle(item);
      }
    };
    channels.push({
      ring,
      input,
      consumed,
      consume,
      partition: () => new PipelinedPartition([ring], network.createLocalPool({ required: 8, maximum: 8 }), ONE_RECORD),
    });
  }
  return { channels, spill, signal, barriers };
}

function numbersIn(data) {
  const numbers = range(data.channelCount).map(() => []);
  for (const [channel, entry] of data.read(new Uint8Array(32_768))) numbers[channel].push(entry[1] ?? entry.kind);
  return numbers;
}

const capture = (channels) => channels.map(({ input }) => input.capture([]));

test('a checkpoint during the drain holds exactly what each channel has not consumed, however far they go on', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.nat(12), fc.nat(12), fc.nat(12)), { minLength: 1, maxLength: 4 }),
      async (plans) => {
        const { channels, spill } = await restoredChannels(plans.map(([count]) => count));
        for (const [index, [, before]] of plans.entries()) channels[index].consume(before);
        const consumedBefore = channels.map(({ consumed }) => [...consumed]);
        const data = new InFlightData(capture(channels), []);
        for (const [index, [, , after]] of plans.entries()) channels[index].consume(after);

        expect(numbersIn(data).map((kept, index) => [...consumedBefore[index], ...kept])).toEqual(
          plans.map(([count]) => range(count)),
        );
        for (const { consume } of channels) consume(99);
        expect(channels.map(({ consumed }) => consumed)).toEqual(plans.map(([count]) => range(count)));
        expect(spill.usedSlots).toBe(0);
      },
    ),
  ));

test('one cut-off for all channels, or a position that is read later, would lose data', async () => {
  const { channels } = await restoredChannels([8, 8]);
  channels[0].consume(1);
  channels[1].consume(4);
  const captures = capture(channels);
  expect(captures.map(({ ready, position }) => [ready.length, position])).toEqual([
    [2, 3],
    [2, 6],
  ]);
  expect(numbersIn(new InFlightData(captures, []))).toEqual([
    [1, 2, 3, 4, 5, 6, 7],
    [4, 5, 6, 7],
  ]);

  expect(
    numbersIn(
      new InFlightData(
        captures.map((own) => ({ ...own, position: 6 })),
        [],
      ),
    )[0],
  ).toEqual([1, 2, 6, 7]);
  channels[0].consume(2);
  expect(
    numbersIn(
      new InFlightData(
        captures.map((own) => ({ ...own, position: own.store.position })),
        [],
      ),
    )[0],
  ).toEqual([1, 2, 5, 6, 7]);
});

test('a barrier overtakes restored and new data, which keeps its order, and the producer is held until that has drained', async () => {
  const { channels, signal, barriers } = await restoredChannels([4]);
  const [{ ring, input, consume, consumed, partition }] = channels;
  const producer = partition();
  const request = { id: 1, kind: 'unaligned' };
  const send = (number, event) => [...producer.write(0, Uint8Array.of(0, number)), ...producer.writeEvent(event)];
  send(4, { kind: 'watermark', value: 9 });
  consume(1);
  signal.request(request, 0);
  consume(0);
  expect(input.isReadyFor(request)).toBe(false);

  send(5, { kind: 'overtaking', value: 1 });
  send(6, { kind: 'idle', value: 9 });
  consume(0);
  expect(input.isReadyFor(request)).toBe(true);
  expect(numbersIn(new InFlightData(capture(channels), []))).toEqual([[1, 2, 3, 4, 'watermark', 5]]);
  expect(ring.isHeld).toBe(true);

  barriers.takenId = 1;
  consume(99);
  expect(consumed).toEqual([0, 1, 2, 3, 4, 'watermark', 5, 6, 'idle']);
  expect(ring.isHeld).toBe(false);
});
