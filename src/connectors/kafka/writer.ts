import type { MessageRecord } from '@platformatic/kafka';
import { ValueError } from '../../base/errors.js';
import { formatSize, KIB } from '../../base/units.js';
import type { SinkWriter } from '../../operators/connector.js';
import { KafkaClient, type Topic } from './client.js';
import { refusalsIn } from './failures.js';
import type { ProducerIdentity, Transaction } from './transactions.js';
import { abortOpen, addPartitions, beginProducer, prefixOf } from './transactions.js';

/** Well under the 1 MiB that a broker takes in one batch by default. */
const REQUEST_BYTES = 512 * KIB;
const MESSAGE_OVERHEAD_BYTES = 24;
const BROKER_TIMEOUT_MS = 25_000;
const ALL_REPLICAS = -1;
/** After this, partitions that have been added are used. */
const METADATA_AGE_MS = 30_000;

export interface Writing<T> {
  readonly topic: string;
  readonly compression: 'none' | 'gzip' | 'snappy' | 'lz4' | 'zstd';
  /** Undefined if it writes without transactions. */
  readonly transactionalId: string | undefined;
  readonly transactionTimeoutMs: number;
  encode(record: T): MessageRecord;
}

interface Producer {
  readonly identity: ProducerIdentity;
  /** By partition, for those that it has written to: the number of its next message, by which a broker knows a repeat. */
  readonly sequences: Map<number, number>;
}

function sizeOf({ key, value, headers }: MessageRecord): number {
  let bytes = MESSAGE_OVERHEAD_BYTES + (key?.length ?? 0) + (value?.length ?? 0);
  for (const [name, own] of headers ?? []) bytes += 4 + name.length + (own?.length ?? 0);
  return bytes;
}

/** A write resolves once all replicas have its messages, so nothing is ever buffered. */
export class KafkaWriter<T> implements SinkWriter<T, Transaction | undefined> {
  #topic: Topic | undefined;
  #describedMs = 0;
  #producer: Producer | undefined;
  #isFinished = false;
  /** For messages without a key. */
  #turn: number;

  private constructor(
    private readonly client: KafkaClient,
    private readonly writing: Writing<T>,
    private readonly subtask: number,
    private readonly countBytes: (bytes: number) => void,
  ) {
    this.#turn = subtask;
  }

  /** Only its own subtask's transactions are aborted, since the others may run on while it restarts. */
  static async open<T>(
    client: KafkaClient,
    writing: Writing<T>,
    subtask: number,
    countBytes: (bytes: number) => void,
  ): Promise<KafkaWriter<T>> {
    const { transactionalId, transactionTimeoutMs } = writing;
    if (transactionalId !== undefined)
      await abortOpen(client, prefixOf(transactionalId, subtask), transactionTimeoutMs);
    return new KafkaWriter(client, writing, subtask, countBytes);
  }

  async write(records: readonly T[]): Promise<void> {
    let [messages, bytes]: [MessageRecord[], number] = [[], 0];
    for (const record of records) {
      const message = this.writing.encode(record);
      const size = sizeOf(message);
      if (bytes > 0 && bytes + size > REQUEST_BYTES) {
        await this.#send(messages, bytes);
        [messages, bytes] = [[], 0];
      }
      messages.push(message);
      bytes += size;
    }
    if (bytes > 0) await this.#send(messages, bytes);
  }

  async #begin(): Promise<Producer> {
    const { transactionalId: name, transactionTimeoutMs } = this.writing;
    const id = name === undefined ? null : prefixOf(name, this.subtask) + crypto.randomUUID();
    return { identity: await beginProducer(this.client, id, transactionTimeoutMs), sequences: new Map() };
  }

  /** A key goes where Kafka's Java producer would put it. */
  #byPartition(messages: readonly MessageRecord[], count: number): Map<number, MessageRecord[]> {
    const groups = new Map<number, MessageRecord[]>();
    const spare = this.#turn++ % count;
    for (const message of messages) {
      const partition = message.key ? (this.client.library.murmur2(message.key) & 0x7fff_ffff) % count : spare;
      message.partition = partition;
      if (!groups.get(partition)?.push(message)) groups.set(partition, [message]);
    }
    return groups;
  }

  async #send(messages: readonly MessageRecord[], bytes: number): Promise<void> {
    const { client } = this;
    const name = this.writing.topic;
    if (!this.#topic || this.client.clock.elapsed() - this.#describedMs > METADATA_AGE_MS) {
      this.#topic = await client.findTopic(name);
      this.#describedMs = this.client.clock.elapsed();
    }
    this.#producer ??= await this.#begin();
    const { identity, sequences } = this.#producer;
    const unsent = this.#byPartition(messages, this.#topic.leaders.length);
    const added = [...unsent.keys()].filter((partition) => !sequences.has(partition));
    if (added.length > 0 && identity.transactionalId !== null)
      await addPartitions(client, identity as Transaction, name, added);
    try {
      await client.retry(`write to topic ${name}`, async (isRepeat) => {
        if (isRepeat) [this.#topic] = await client.describe([name]);
        await this.#produce(unsent);
      });
    } catch (error) {
      if (!refusalsIn(error).includes('MESSAGE_TOO_LARGE')) throw error;
      throw new ValueError(
        `topic ${name} takes no batch of ${formatSize(bytes)}. Raise its max.message.bytes, or write smaller messages.`,
      );
    }
    this.countBytes(bytes);
  }

  /** One attempt, at all leaders at once. What has arrived leaves `unsent`. */
  async #produce(unsent: Map<number, MessageRecord[]>): Promise<void> {
    const { client } = this;
    const { topic, compression } = this.writing;
    const producer = this.#producer as Producer;
    const attempts = Array.from(client.byLeader(this.#topic as Topic, unsent.keys()), async ([leader, partitions]) => {
      const sequences = new client.library.NumericMap();
      for (const partition of partitions)
        sequences.set(`${topic}:${partition}`, producer.sequences.get(partition) ?? 0);
      const messages = partitions.flatMap((partition) => unsent.get(partition) ?? []);
      const options = { ...producer.identity, sequences, compression };
      await client.send([leader], (connection) =>
        client.library.produceV9.api.async(connection, ALL_REPLICAS, BROKER_TIMEOUT_MS, messages, options),
      );
      for (const partition of partitions) {
        const next = (producer.sequences.get(partition) ?? 0) + (unsent.get(partition)?.length ?? 0);
        producer.sequences.set(partition, next % 2 ** 31);
        unsent.delete(partition);
      }
    });
    for (const outcome of await Promise.allSettled(attempts)) if (outcome.status === 'rejected') throw outcome.reason;
  }

  get #transaction(): Transaction | undefined {
    const identity = this.#producer?.identity;
    return identity?.transactionalId ? (identity as Transaction) : undefined;
  }

  /** Hands over the open transaction, if there is one. The next write begins another. */
  prepareCommit(): Transaction | undefined {
    const transaction = this.#transaction;
    this.#producer = undefined;
    return transaction;
  }

  finish(): Transaction | undefined {
    this.#isFinished = true;
    return this.#transaction;
  }

  /** One that nobody has been given will never be committed. If it cannot be aborted now, the next writer does it. */
  async close(): Promise<void> {
    this.client.close();
    const id = this.#isFinished ? undefined : this.#transaction?.transactionalId;
    const { transactionTimeoutMs } = this.writing;
    if (id)
      await KafkaClient.briefly(this.client.settings, (client) =>
        beginProducer(client, id, transactionTimeoutMs),
      ).catch(() => {});
  }
}
