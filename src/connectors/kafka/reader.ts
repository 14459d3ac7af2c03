import type { fetchV13 } from '@platformatic/kafka';
import { InputError } from '../../base/errors.js';
import { KIB, MIB } from '../../base/units.js';
import type { PartitionAssignment, PartitionBatch, PartitionReader } from '../../operators/connector.js';
import type { KafkaClient } from './client.js';
import type { Address } from './connection.js';
import { messagesIn } from './fetched.js';
import type { MessageDecoder } from './messages.js';
import { EARLIEST, offsetsAt, partitionName } from './offsets.js';

/** How long a broker holds a fetch for which it has nothing. */
const LONGEST_WAIT_MS = 250;
/** What a fetch may bring, and so what a reader holds for each broker, unless one batch is larger. */
const FETCH_BYTES = 2 * MIB;
const PARTITION_BYTES = 256 * KIB;
const OFFSET_OUT_OF_RANGE = 1;

/** What is settled when a job first starts, and kept by its checkpoints. Offsets go by partition. */
export interface TopicLayout {
  readonly name: string;
  readonly id: string;
  /** One without an entry starts at its earliest. */
  readonly starts: ReadonlyMap<number, number>;
  /** If the source has an end. Partitions that come later are then not read. */
  readonly ends: ReadonlyMap<number, number> | undefined;
}

export interface Reading {
  readonly isReadCommitted: boolean;
  readonly discoveryMs: number;
}

interface Cursor {
  readonly name: string;
  readonly topic: TopicLayout;
  readonly partition: number;
  readonly end: number;
  offset: number;
  /** Undefined if it has to be looked up. */
  leader?: Address | undefined;
  failingSinceMs?: number | undefined;
  isFetching?: boolean;
}

interface Fetched {
  readonly broker: string;
  readonly cursors: readonly Cursor[];
  /** With an error too, if only some partitions have failed. */
  readonly response?: fetchV13.FetchResponse | undefined;
  readonly error?: unknown;
}

export function topicReplaced(name: string): InputError {
  return new InputError(
    { file: `kafka ${name}` },
    "this is not the topic that the job has offsets for: it was deleted and made again, or is another cluster's. To read it from its start, pass --drop-state with the step's name.",
  );
}

/** Keeps one fetch under way at each broker, and asks for no more until the job has taken what came. */
export class KafkaReader implements PartitionReader<unknown> {
  /** Those that have waited longest for messages come first, since a full fetch leaves out the last. */
  readonly #cursors = new Set<Cursor>();
  readonly #known = new Set<string>();
  readonly #fetches = new Map<string, Promise<Fetched>>();

  constructor(
    private readonly client: KafkaClient,
    private readonly topics: readonly TopicLayout[],
    private readonly reading: Reading,
    private readonly decoder: MessageDecoder,
    private readonly countBytes: (bytes: number) => void,
  ) {}

  async *readPartitions(assignment: PartitionAssignment): AsyncGenerator<PartitionBatch<unknown>[]> {
    const isBounded = this.topics.every(({ ends }) => ends);
    yield await this.#discover(assignment);
    for (let discoveredMs = this.client.clock.elapsed(); !isBounded || this.#cursors.size > 0; ) {
      const lost = [...this.#cursors].find(({ leader }) => !leader);
      if (lost || this.client.clock.elapsed() - discoveredMs >= this.reading.discoveryMs) {
        yield await this.#discover(assignment);
        discoveredMs = this.client.clock.elapsed();
      }
      this.#startFetches();
      if (this.#fetches.size > 0) yield await this.#take(await Promise.race(this.#fetches.values()));
      else await this.client.pause(LONGEST_WAIT_MS);
    }
  }

  /** Finds leaders, and returns an empty batch for each partition that is new to this reader. */
  async #discover({ positions, owns }: PartitionAssignment): Promise<PartitionBatch<unknown>[]> {
    const { client } = this;
    const found: Cursor[] = [];
    for (const topic of this.topics) {
      const { id, leaders } = await client.findTopic(topic.name);
      if (id !== topic.id) throw topicReplaced(topic.name);
      const added = [...(topic.ends ?? leaders).keys()].filter((partition) => {
        const name = partitionName(topic.name, partition);
        return owns(name) && !this.#known.has(name);
      });
      const startOf = (partition: number) =>
        (positions.get(partitionName(topic.name, partition)) as number | undefined) ?? topic.starts.get(partition);
      const unset = added.filter((partition) => startOf(partition) === undefined);
      const earliest = unset.length > 0 ? await offsetsAt(client, topic.name, unset, EARLIEST, false) : undefined;
      for (const partition of added) {
        const [offset, end = Number.POSITIVE_INFINITY] = [
          startOf(partition) ?? earliest?.get(partition),
          topic.ends?.get(partition),
        ];
        const cursor = { name: partitionName(topic.name, partition), topic, partition, offset: offset as number, end };
        this.#known.add(cursor.name);
        this.#cursors.add(cursor);
        found.push(cursor);
      }
      for (const cursor of this.#cursors) if (cursor.topic === topic) cursor.leader = leaders[cursor.partition];
    }
    for (const cursor of this.#cursors)
      if (!cursor.leader) await this.#failed([cursor], new client.library.ProtocolError('LEADER_NOT_AVAILABLE'));
    return found.map((cursor) => this.#batchOf(cursor, { records: [] }));
  }

  #batchOf(cursor: Cursor, contents: Omit<PartitionBatch<unknown>, 'partition' | 'position'>): PartitionBatch<unknown> {
    const isLast = cursor.offset >= cursor.end;
    if (isLast) this.#cursors.delete(cursor);
    return { ...contents, partition: cursor.name, position: cursor.offset, isLast };
  }

  #startFetches(): void {
    const brokerOf = ({ leader }: Cursor) => `${leader?.host}:${leader?.port}`;
    const ready = [...this.#cursors].filter(({ leader, isFetching }) => leader && !isFetching);
    for (const broker of new Set(ready.map(brokerOf))) {
      if (this.#fetches.has(broker)) continue;
      const cursors = ready.filter((cursor) => brokerOf(cursor) === broker);
      for (const cursor of cursors) cursor.isFetching = true;
      const fetched = this.#fetch(cursors).then(
        (response) => ({ broker, cursors, response }),
        (error) => ({ broker, cursors, response: error.response, error }),
      );
      this.#fetches.set(broker, fetched);
    }
  }

  #fetch(cursors: readonly Cursor[]): Promise<fetchV13.FetchResponse> {
    const topics = Array.from(new Set(cursors.map(({ topic }) => topic)), (topic) => ({
      topicId: topic.id,
      partitions: cursors
        .filter((cursor) => cursor.topic === topic)
        .map(({ partition, offset }) => ({
          partition,
          currentLeaderEpoch: -1,
          fetchOffset: BigInt(offset),
          lastFetchedEpoch: -1,
          partitionMaxBytes: PARTITION_BYTES,
        })),
    }));
    const isolation = Number(this.reading.isReadCommitted);
    return this.client.send([cursors[0].leader as Address], (connection) =>
      this.client.library.fetchV13.api.async(
        connection,
        LONGEST_WAIT_MS,
        1,
        FETCH_BYTES,
        isolation,
        0,
        -1,
        topics,
        [],
        '',
      ),
    );
  }

  async #take({ broker, cursors, response, error }: Fetched): Promise<PartitionBatch<unknown>[]> {
    this.#fetches.delete(broker);
    const [batches, failed]: [PartitionBatch<unknown>[], Cursor[]] = [[], []];
    for (const cursor of cursors) {
      cursor.isFetching = false;
      const answer = response?.responses
        ?.find(({ topicId }) => topicId === cursor.topic.id)
        ?.partitions.find(({ partitionIndex }) => partitionIndex === cursor.partition);
      if (answer?.errorCode === OFFSET_OUT_OF_RANGE)
        throw new InputError(
          { file: `kafka ${cursor.name}` },
          `it has no offset ${cursor.offset}, where the job goes on. Its retention may have deleted messages that were not read. To go on without them, pass start: 'earliest' and, with checkpoints, --drop-state with the step's name.`,
        );
      if (answer?.errorCode === 0) batches.push(this.#read(cursor, answer));
      else if (error) failed.push(cursor);
    }
    if (failed.length > 0) await this.#failed(failed, error);
    return batches;
  }

  #read(cursor: Cursor, answer: fetchV13.FetchResponsePartition): PartitionBatch<unknown> {
    const { messages, next } = messagesIn(answer, cursor.offset, cursor.end);
    if (next > cursor.offset && this.#cursors.delete(cursor)) this.#cursors.add(cursor);
    for (const { length } of answer.records ?? []) this.countBytes(length);
    cursor.offset = next;
    cursor.failingSinceMs = undefined;
    // Messages behind an open transaction are on their way, so they are no silence.
    const isCaughtUp = next >= answer.highWatermark;
    return this.#batchOf(cursor, { ...this.decoder.decode(cursor.topic.name, cursor.partition, messages), isCaughtUp });
  }

  async #failed(cursors: readonly Cursor[], error: unknown): Promise<void> {
    for (const cursor of cursors) {
      cursor.leader = undefined;
      cursor.failingSinceMs ??= this.client.clock.elapsed();
    }
    const sinceMs = Math.min(...cursors.map(({ failingSinceMs }) => failingSinceMs as number));
    await this.client.backOff(`read ${cursors[0].name}`, error, sinceMs);
  }

  close(): void {
    this.client.close();
  }
}
