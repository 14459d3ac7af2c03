import { range } from '../base/arrays.js';
import { describeValue } from '../base/describe.js';
import { MillraceError, ValueError } from '../base/errors.js';
import { checkOptionNames, checkWholeNumber } from '../base/options.js';
import { systemClock } from '../base/system-clock.js';
import { type Duration, parseDuration } from '../base/units.js';
import { Pause } from '../base/work.js';
import { Workspace } from '../memory/workspace.js';
import { FRAME_HEADER_BYTES } from '../types/columns/frame-codec.js';
import { type DebloatOptions, debloaterFor } from './buffer-debloater.js';
import { Channel } from './channel.js';
import { InputChannel } from './input-channel.js';
import { GATE_FIGURES, type GateFigures, InputGate, nameGateFigures } from './input-gate.js';
import type { LocalBufferPool } from './local-buffer-pool.js';
import type { NetworkBuffer } from './network-buffer.js';
import type { NetworkBufferPool } from './network-buffer-pool.js';
import { PipelinedPartition } from './pipelined-partition.js';
import { BROADCAST, frameLength, ONE_RECORD } from './result-partition.js';

export interface ExchangeOptions {
  readonly producers: number;
  readonly consumers: number;
  /** For each channel; 2 by default. */
  readonly exclusiveBuffers?: number;
  /** For each consumer, at most; 8 by default. */
  readonly floatingBuffers?: number;
  /** For each subpartition, at most; 10 by default. */
  readonly outputBuffers?: number;
  readonly debloat?: boolean | DebloatOptions;
  /** How long a record may wait in a partly filled buffer; `'100ms'` by default. */
  readonly flushTimeout?: Duration;
}

export interface ExchangeProducer {
  /** To one consumer, or with BROADCAST to all. Resolves once the record is in a buffer; wait for that before the next. */
  write(consumer: number, record: Uint8Array): Promise<void>;
  /** Shows the consumers what is in partly filled buffers. */
  flush(): void;
  end(): void;
}

/** The records of all producers, each producer's in order. It can be iterated once. */
export interface ExchangeConsumer extends AsyncIterable<Uint8Array> {
  figures(): GateFigures;
}

export interface ByteExchange {
  readonly producers: readonly ExchangeProducer[];
  readonly consumers: readonly ExchangeConsumer[];
  /** Gives every buffer back, and ends whatever is waiting. */
  close(): void;
}

const RING_CAPACITY = 128;

/** The engine's pipelined exchange, with credit and backpressure, for records of bytes within one thread. */
export async function createExchange(network: NetworkBufferPool, options: ExchangeOptions): Promise<ByteExchange> {
  checkOptionNames('An exchange', options, [
    'producers',
    'consumers',
    'exclusiveBuffers',
    'floatingBuffers',
    'outputBuffers',
    'debloat',
    'flushTimeout',
  ]);
  const { producers, consumers, exclusiveBuffers = 2, floatingBuffers = 8, outputBuffers = 10 } = options;
  checkWholeNumber('The number of producers', producers, 1);
  checkWholeNumber('The number of consumers', consumers, 1);
  checkWholeNumber('exclusiveBuffers', exclusiveBuffers, 0);
  const flushMs = parseDuration('flushTimeout', options.flushTimeout ?? '100ms');
  const debloaters = range(consumers).map(() => debloaterFor(options));
  const clock = systemClock();
  const { table } = network;
  const workspace = new Workspace(table.block.manager, 0);
  const pools: LocalBufferPool[] = [];
  let exclusive: NetworkBuffer[] = [];
  try {
    for (const _ of range(producers))
      pools.push(
        network.createLocalPool({
          required: consumers,
          maximum: consumers * outputBuffers,
          maxPerSubpartition: outputBuffers,
        }),
      );
    for (const _ of range(consumers)) pools.push(network.createLocalPool({ required: 1, maximum: floatingBuffers }));
    exclusive = await network.requestUnpooled(producers * consumers * exclusiveBuffers);
  } catch (error) {
    for (const pool of pools) pool.destroy();
    throw error;
  }

  let isClosed = false;
  let cancelFlush: (() => void) | undefined;
  const states = new Map<PipelinedPartition, 'writing' | 'ended'>();
  const wake = () => queueMicrotask(() => table.announceChange());
  const rings = range(producers).map(() =>
    range(consumers).map(() => new Channel(new Int32Array(Channel.wordsFor(RING_CAPACITY)), wake, wake)),
  );
  const partitions = rings.map((own, producer) => new PipelinedPartition(own, pools[producer], ONE_RECORD));
  const unassigned = [...exclusive];
  const inputs = range(consumers).map((consumer) => {
    const channels = rings.map(
      (own) =>
        new InputChannel(
          own[consumer],
          undefined,
          network,
          pools[producers + consumer],
          unassigned.splice(0, exclusiveBuffers),
        ),
    );
    const figures = new Float64Array(GATE_FIGURES.length);
    const debloater = debloaters[consumer];
    return {
      channels,
      figures,
      gate: new InputGate(workspace, channels, { isOrdered: false, debloater: () => debloater, clock, figures }),
    };
  });
  // A task receives even while it is not reading; here, whoever waits does that for all.
  const waitOut = (pause: Pause) =>
    table.until(() => {
      if (!isClosed) for (const { gate } of inputs) gate.poll();
      return isClosed || pause.isOver();
    });

  async function write(partition: PipelinedPartition, consumer: number, record: Uint8Array): Promise<void> {
    checkWholeNumber('The consumer', consumer, BROADCAST, consumers - 1);
    if (!(record instanceof Uint8Array))
      throw new ValueError(`A record must be a Uint8Array, not ${describeValue(record)}.`);
    enter(partition, 'writing');
    const frame = new Uint8Array(FRAME_HEADER_BYTES + record.length);
    new DataView(frame.buffer).setInt32(0, record.length);
    frame.set(record, FRAME_HEADER_BYTES);
    for (const pause of isClosed ? [] : partition.write(consumer, frame)) {
      partition.flush();
      await waitOut(pause);
      if (isClosed) break;
    }
    states.delete(partition);
    if (!isClosed) cancelFlush ??= clock.schedule(flushMs, flushAll);
  }

  function enter(partition: PipelinedPartition, state: 'writing' | 'ended'): void {
    if (states.get(partition) === 'writing')
      throw new MillraceError('This producer is in the middle of a record. Await each write first.');
    if (states.has(partition) && state === 'writing')
      throw new MillraceError('This producer has ended, and can write no more.');
    states.set(partition, state);
  }

  function flushAll(): void {
    cancelFlush = undefined;
    for (const partition of partitions) partition.flush();
  }

  async function* read(gate: InputGate): AsyncGenerator<Uint8Array> {
    for (const item of gate.read()) {
      if (item instanceof Pause) await waitOut(item);
      else if ('address' in item) {
        let bytes = workspace.memory.range(item.address, item.length);
        while (bytes.length > 0 && !isClosed) {
          yield bytes.slice(FRAME_HEADER_BYTES, frameLength(bytes));
          bytes = bytes.subarray(frameLength(bytes));
        }
      }
      if (isClosed) return;
    }
  }

  return {
    producers: partitions.map((partition) => ({
      write: (consumer, record) => write(partition, consumer, record),
      flush: () => partition.flush(),
      end() {
        enter(partition, 'ended');
        partition.finish();
      },
    })),
    consumers: inputs.map(({ gate, figures }) => ({
      [Symbol.asyncIterator]: () => read(gate),
      figures: () => nameGateFigures(figures),
    })),
    close() {
      if (isClosed) return;
      isClosed = true;
      cancelFlush?.();
      for (const partition of partitions) partition.close();
      for (const { gate, channels } of inputs) {
        for (const channel of channels) channel.discard();
        gate.close();
      }
      for (const pool of pools) pool.destroy();
      network.recycleUnpooled(exclusive);
      workspace.release();
    },
  };
}
