// The library's consumer and producer keep offsets and transactions to themselves, where a checkpoint cannot hold them.
// So this uses its connections and its codecs for Kafka's requests, in the versions that Kafka has had since 3.1.

import type * as Library from '@platformatic/kafka';
import { sleep } from '../../base/clock.js';
import { InputError } from '../../base/errors.js';
import { systemClock } from '../../base/system-clock.js';
import { importPeer } from '../peers.js';
import type { Address, ConnectionSettings } from './connection.js';
import { describeFailure, isTransient, refusalsIn } from './failures.js';
import { repair } from './repairs.js';

const RETRY_MS = { first: 20, most: 1000 };
const BRIEF_PATIENCE_MS = 3000;
const COORDINATOR = { group: 0, transaction: 1 } as const;

export interface Topic {
  readonly name: string;
  /** It changes if the topic is deleted and made again. */
  readonly id: string;
  /** By partition; undefined during an election. */
  readonly leaders: readonly (Address | undefined)[];
}

export class KafkaClient {
  readonly #pool: Library.ConnectionPool;
  readonly #closed = new AbortController();
  readonly clock = systemClock();
  /** Each transaction has a key of its own, so only the last is worth keeping. */
  #lastCoordinator: { readonly name: string; readonly address: Address } | undefined;
  /** As of the last look at the cluster. */
  brokers: readonly Address[] = [];

  private constructor(
    readonly library: typeof Library,
    readonly settings: ConnectionSettings,
    signal: AbortSignal | undefined,
  ) {
    const { brokers, clientId, tls, sasl } = settings;
    const hasNames = brokers.every(({ host }) => !/^[\d.]+$|:/.test(host));
    const secure = tls && { tls, tlsServerName: tls.servername ?? hasNames };
    this.#pool = new library.ConnectionPool(clientId, { ...secure, sasl } as Library.ConnectionOptions);
    // The pool stops listening after a connection's first error, and a second would end the process.
    this.#pool.on('connecting', ({ connection }) => connection.on('error', () => {}));
    signal?.addEventListener('abort', () => this.close(), { signal: this.#closed.signal });
    if (signal?.aborted) this.close();
  }

  static async open(settings: ConnectionSettings, signal?: AbortSignal): Promise<KafkaClient> {
    const library = await importPeer('kafka', import('@platformatic/kafka'));
    repair(library);
    return new KafkaClient(library, settings, signal);
  }

  static async use<Result>(
    settings: ConnectionSettings,
    action: (client: KafkaClient) => Promise<Result>,
  ): Promise<Result> {
    const client = await KafkaClient.open(settings);
    return action(client).finally(() => client.close());
  }

  /** For planning, where a wrong address is likelier than an outage, and for tidying up. */
  static briefly<Result>(
    settings: ConnectionSettings,
    action: (client: KafkaClient) => Promise<Result>,
  ): Promise<Result> {
    return KafkaClient.use({ ...settings, patienceMs: Math.min(settings.patienceMs, BRIEF_PATIENCE_MS) }, action);
  }

  /** One attempt, at the first of the brokers that takes a connection. */
  async send<Answer>(
    to: readonly Address[],
    request: (connection: Library.Connection) => Promise<Answer>,
  ): Promise<Answer> {
    const connection = await this.#pool.getFirstAvailable([...to]);
    try {
      return await request(connection);
    } catch (error) {
      // After a timeout, nobody knows what else will come on it.
      if (refusalsIn(error).length === 0) connection.socket.destroy();
      throw error;
    }
  }

  sendToAny<Answer>(request: (connection: Library.Connection) => Promise<Answer>): Promise<Answer> {
    return this.send([...this.settings.brokers, ...this.brokers], request);
  }

  /** Waits before the next attempt at something that has been failing since `sinceMs`, or else throws. */
  async backOff(task: string, error: unknown, sinceMs: number): Promise<void> {
    const failingMs = this.clock.elapsed() - sinceMs;
    if (!isTransient(error) || failingMs > this.settings.patienceMs) throw describeFailure(error, this.settings, task);
    await this.pause(Math.min(RETRY_MS.most, RETRY_MS.first + failingMs / 2));
  }

  async pause(delayMs: number): Promise<void> {
    await sleep(this.clock, delayMs, this.#closed.signal);
    this.#closed.signal.throwIfAborted();
  }

  /** `task` completes the words "Cannot …". */
  async retry<Result>(task: string, attempt: (isRepeat: boolean) => Promise<Result>): Promise<Result> {
    for (let sinceMs: number | undefined; ; ) {
      try {
        return await attempt(sinceMs !== undefined);
      } catch (error) {
        sinceMs ??= this.clock.elapsed();
        await this.backOff(task, error, sinceMs);
      }
    }
  }

  /** One attempt. It creates no topic. */
  async describe(names: readonly string[]): Promise<Topic[]> {
    const { brokers, topics } = await this.sendToAny((connection) =>
      this.library.metadataV12.api.async(connection, [...names], false, false),
    ).catch((error) => {
      // A partition without a leader is no reason to leave the others unread.
      if (error.response && refusalsIn(error).every((name) => name === 'LEADER_NOT_AVAILABLE'))
        if ((error.response as Library.metadataV12.MetadataResponse).topics.every(({ errorCode }) => errorCode === 0))
          return error.response as Library.metadataV12.MetadataResponse;
      throw error;
    });
    this.brokers = brokers;
    return topics.map(({ name, topicId, partitions }) => ({
      name: name as string,
      id: topicId,
      leaders: partitions
        .toSorted((one, other) => one.partitionIndex - other.partitionIndex)
        .map(({ leaderId }) => brokers.find(({ nodeId }) => nodeId === leaderId)),
    }));
  }

  async findTopic(name: string): Promise<Topic> {
    try {
      return (await this.retry(`find topic ${name}`, () => this.describe([name])))[0];
    } catch (error) {
      if (!refusalsIn(error).includes('UNKNOWN_TOPIC_OR_PARTITION')) throw error;
      throw new InputError({ file: `kafka ${name}` }, 'there is no such topic. Check its name, or create it.');
    }
  }

  /** These partitions by their leaders. It throws what calls for another attempt if one has none. */
  byLeader({ leaders }: Topic, partitions: Iterable<number>): Map<Address, number[]> {
    const groups = new Map<Address, number[]>();
    for (const partition of partitions) {
      const leader = leaders[partition];
      if (!leader) throw new this.library.ProtocolError('LEADER_NOT_AVAILABLE');
      groups.set(leader, [...(groups.get(leader) ?? []), partition]);
    }
    return groups;
  }

  /** Until it succeeds, at whichever broker coordinates the group or the transaction. */
  askCoordinator<Answer>(
    task: string,
    kind: keyof typeof COORDINATOR,
    key: string,
    request: (connection: Library.Connection) => Promise<Answer>,
  ): Promise<Answer> {
    const name = `${kind} ${key}`;
    return this.retry(task, async (isRepeat) => {
      let coordinator = !isRepeat && this.#lastCoordinator?.name === name ? this.#lastCoordinator.address : undefined;
      if (!coordinator) {
        const find = this.library.findCoordinatorV4.api.async;
        [coordinator] = (await this.sendToAny((connection) => find(connection, COORDINATOR[kind], [key]))).coordinators;
        this.#lastCoordinator = { name, address: coordinator };
      }
      return this.send([coordinator], request);
    });
  }

  /** Requests that are under way fail. */
  close(): void {
    this.#closed.abort();
    const connections = Array.from(this.#pool, ([, connection]) => connection);
    this.#pool.close().catch(() => {});
    for (const { socket } of connections) socket?.destroy();
  }
}
