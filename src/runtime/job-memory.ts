import { Doorbells } from '../mailbox/doorbells.js';
import type { BlockReference, MemoryBlock } from '../memory/memory-block.js';
import { MemoryManager, type MemoryManagerHandle, segmentsFor } from '../memory/memory-manager.js';
import { Channel } from '../network/channel.js';
import { type LocalBufferPool, NetworkBufferPool } from '../network/network-buffer-pool.js';
import { Counters } from '../operators/counters.js';
import type { SharedState } from '../operators/operator.js';
import { buffersOf } from '../plan/budget.js';
import { type ControlArray, type ControlLayout, controlLayout } from '../plan/control-layout.js';
import type { AnyPlannedOperator, PlannedExchange } from '../plan/plan-builder.js';
import type { JobPlan } from '../plan/planner.js';

/** What a worker needs to find everything in a job's memory. */
export interface JobMemoryHandle {
  readonly manager: MemoryManagerHandle;
  readonly control: BlockReference;
  readonly network: BlockReference;
  /** By operator id, then by subtask. */
  readonly managed: readonly (readonly BlockReference[])[];
}

/** Owner 0 is the coordinator. */
export function ownerOfTask(task: number): number {
  return task + 1;
}

export function range(count: number): number[] {
  return [...Array(count).keys()];
}

/** One thread's view of what a job keeps in its linear memory. */
export class JobMemory {
  readonly doorbells: Doorbells;
  readonly network: NetworkBufferPool;
  readonly #layout: ControlLayout;
  readonly #address: number;

  /** Only the coordinator allocates large blocks, before any task runs, so that they cannot fragment the memory. */
  static create(plan: JobPlan, isShared: boolean): JobMemory {
    const { totalBytes, networkBuffers, managedSegments } = plan.budget;
    const manager = MemoryManager.create(totalBytes, { shared: isShared });
    const control = manager.allocate(segmentsFor(controlLayout(plan, networkBuffers).bytes), { purpose: 'control' });
    const network = networkBuffers > 0 ? manager.allocate(networkBuffers, { purpose: 'network' }) : control.slice(0, 0);
    const managed = plan.operators.map(({ id, chain, plan: { memory } }) =>
      range(memory ? chain.parallelism : 0).map((subtask) => {
        const owner = { purpose: memory?.purpose ?? 'working', id: ownerOfTask(chain.firstTask + subtask) };
        return manager.allocate(managedSegments[id], owner).reference;
      }),
    );
    const memory = new JobMemory(plan, manager, {
      manager: manager.handle,
      control: control.reference,
      network: network.reference,
      managed,
    });
    memory.network.distribute(
      plan.exchanges
        .filter(({ isPipelined }) => isPipelined)
        .flatMap((exchange) =>
          range(exchange.producer.chain.parallelism).map((subtask) => ({
            task: exchange.producer.chain.firstTask + subtask,
            ...buffersOf(exchange),
          })),
        ),
    );
    return memory;
  }

  static attach(plan: JobPlan, handle: JobMemoryHandle): JobMemory {
    return new JobMemory(plan, MemoryManager.attach(handle.manager), handle);
  }

  private constructor(
    private readonly plan: JobPlan,
    readonly manager: MemoryManager,
    readonly handle: JobMemoryHandle,
  ) {
    this.#layout = controlLayout(plan, plan.budget.networkBuffers);
    this.#address = manager.addressOf(handle.control.first);
    this.doorbells = new Doorbells(this.#words(this.#layout.doorbells), this.#layout.threads);
    this.network = new NetworkBufferPool(
      manager.adopt(handle.network),
      this.#words(this.#layout.network),
      this.doorbells,
    );
  }

  #words({ offset, words }: ControlArray, index = 0): Int32Array {
    return this.manager.memory.words(this.#address + offset + 4 * words * index, words);
  }

  #figures(array: ControlArray, index: number): Float64Array {
    const { buffer, byteOffset, length } = this.#words(array, index);
    return new Float64Array(buffer, byteOffset, length / 2);
  }

  managedBlock(operator: AnyPlannedOperator, subtask: number): MemoryBlock {
    return this.manager.adopt(this.handle.managed[operator.id][subtask] ?? { first: 0, count: 0 });
  }

  counters(operator: AnyPlannedOperator, subtask: number): Counters {
    return new Counters(this.#figures(this.#layout.counters[operator.id], subtask));
  }

  /** In the order of TASK_FIGURES. */
  taskFigures(task: number): Float64Array {
    return this.#figures(this.#layout.taskFigures, task);
  }

  shared(operator: AnyPlannedOperator): SharedState {
    return { words: this.#words(this.#layout.shared[operator.id]), notify: () => this.doorbells.ringAll() };
  }

  channel({ id, producer, consumer }: PlannedExchange, from: number, to: number): Channel {
    const words = this.#words(this.#layout.channels[id], from * consumer.parallelism + to);
    return new Channel(words, producer.chain.firstTask + from, consumer.firstTask + to);
  }

  localPool(exchange: PlannedExchange, producer: number): LocalBufferPool {
    return this.network.localPool(this.#layout.firstPools[exchange.id] + producer);
  }

  /** Once no task runs: takes back the buffers that were on their way, and every block that the coordinator allocated. */
  release(): void {
    for (const exchange of this.plan.exchanges.filter(({ isPipelined }) => isPipelined)) {
      for (const from of range(exchange.producer.chain.parallelism)) {
        for (const to of range(exchange.consumer.parallelism)) {
          const channel = this.channel(exchange, from, to);
          for (let entry = channel.take(); entry; entry = channel.take())
            if (entry.buffer >= 0) this.network.recycle(entry.buffer);
        }
      }
    }
    for (const block of [this.handle.control, this.handle.network, ...this.handle.managed.flat()])
      this.manager.adopt(block).release();
  }
}
