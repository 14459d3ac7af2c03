// A writer leaves each transaction open, and its checkpoint keeps the three values with which any process can end it.
// No id is used twice: once its epoch had moved on, Kafka could not say whether an earlier commit had been made.

import { CheckpointError } from '../../base/errors.js';
import type { KafkaClient } from './client.js';
import { refusalsIn } from './failures.js';

/** As brokers spell it, which the library's types do not. */
const OPEN = 'Ongoing' as 'ONGOING';

export interface ProducerIdentity {
  /** Null for a producer that is only idempotent. */
  readonly transactionalId: string | null;
  readonly producerId: bigint;
  readonly producerEpoch: number;
}

export interface Transaction extends ProducerIdentity {
  readonly transactionalId: string;
}

/** What all of a sink's ids start with, or all of one subtask's. */
export function prefixOf(name: string, subtask?: number): string {
  return `${name}:${subtask === undefined ? '' : `${subtask}:`}`;
}

/** This aborts whatever an earlier producer with the id has left open. */
export async function beginProducer(
  client: KafkaClient,
  transactionalId: string | null,
  timeoutMs: number,
): Promise<ProducerIdentity> {
  const request = (connection: Parameters<typeof client.library.initProducerIdV4.api.async>[0]) =>
    client.library.initProducerIdV4.api.async(connection, transactionalId, timeoutMs, -1n, -1);
  const { producerId, producerEpoch } = await (transactionalId === null
    ? client.retry('start a producer', () => client.sendToAny(request))
    : client.askCoordinator('begin a transaction', 'transaction', transactionalId, request));
  return { transactionalId, producerId, producerEpoch };
}

export async function addPartitions(
  client: KafkaClient,
  transaction: Transaction,
  name: string,
  partitions: number[],
): Promise<void> {
  await client.askCoordinator(`write to topic ${name}`, 'transaction', transaction.transactionalId, (connection) =>
    client.library.addPartitionsToTxnV3.api.async(connection, [
      { ...transaction, verifyOnly: false, topics: [{ name, partitions }] },
    ]),
  );
}

/** Committing again is harmless. */
export async function commitTransaction(
  client: KafkaClient,
  { transactionalId, producerId, producerEpoch }: Transaction,
): Promise<void> {
  try {
    await client.askCoordinator('commit a transaction', 'transaction', transactionalId, (connection) =>
      client.library.endTxnV3.api.async(connection, transactionalId, producerId, producerEpoch, true),
    );
  } catch (cause) {
    const [refusal] = refusalsIn(cause);
    const fate =
      refusal === 'INVALID_PRODUCER_ID_MAPPING'
        ? 'Kafka no longer knows it, so it cannot be told whether its messages were published'
        : ['PRODUCER_FENCED', 'INVALID_PRODUCER_EPOCH', 'INVALID_TXN_STATE'].includes(refusal) &&
          'Kafka has aborted it, because it outlasted transactionTimeout or another job has the same transactionalId';
    if (!fate) throw cause;
    throw new CheckpointError(
      `Transaction ${transactionalId} cannot be committed: ${fate}.\n` +
        "Go back to the checkpoint before with --from, which can publish some results twice, or go on without those messages by passing --drop-state with the sink's step, which millrace inspect lists.",
      { cause },
    );
  }
}

/** A transaction that a dead writer has left open would hold up every consumer until it timed out. */
export async function abortOpen(client: KafkaClient, prefix: string, timeoutMs: number): Promise<void> {
  const open = await client.retry('list transactions', async () => {
    await client.describe([]);
    const answers = await Promise.all(
      client.brokers.map((broker) =>
        client.send([broker], (connection) =>
          client.library.listTransactionsV0.api.async(connection, [OPEN], [], -1n, null),
        ),
      ),
    );
    return answers.flatMap(({ transactionStates }) => transactionStates.map(({ transactionalId }) => transactionalId));
  });
  for (const id of open) if (id.startsWith(prefix)) await beginProducer(client, id, timeoutMs);
}
