// Offsets are numbers: at a million messages a second, a partition would pass 2^53 after 285 years.

import type { KafkaClient } from './client.js';

export const EARLIEST = -2;
export const LATEST = -1;

export function partitionName(topic: string, partition: number): string {
  return `${topic}/${partition}`;
}

/** By partition: that of its first message from this time on, or its end if it has none. */
export async function offsetsAt(
  client: KafkaClient,
  topic: string,
  partitions: readonly number[],
  time: number,
  isReadCommitted: boolean,
): Promise<Map<number, number>> {
  // The ends come first, so that nothing which arrives in between is passed over.
  const offsets =
    time >= 0 ? await offsetsAt(client, topic, partitions, LATEST, isReadCommitted) : new Map<number, number>();
  await client.retry(`find the offsets of topic ${topic}`, async () => {
    for (const [leader, own] of client.byLeader((await client.describe([topic]))[0], partitions)) {
      const asked = own.map((partitionIndex) => ({ partitionIndex, currentLeaderEpoch: -1, timestamp: BigInt(time) }));
      const { topics } = await client.send([leader], (connection) =>
        client.library.listOffsetsV7.api.async(connection, -1, Number(isReadCommitted), [
          { name: topic, partitions: asked },
        ]),
      );
      for (const { partitionIndex, offset } of topics[0].partitions)
        if (offset >= 0n) offsets.set(partitionIndex, Number(offset));
    }
  });
  return offsets;
}

/** By partition, for those that have one. */
export async function committedOffsets(
  client: KafkaClient,
  groupId: string,
  topic: string,
  partitions: readonly number[],
): Promise<Map<number, number>> {
  const { groups } = await client.askCoordinator(
    `find the offsets of group ${groupId}`,
    'group',
    groupId,
    (connection) =>
      client.library.offsetFetchV8.api.async(
        connection,
        [{ groupId, memberEpoch: -1, topics: [{ name: topic, partitionIndexes: [...partitions] }] }],
        true,
      ),
  );
  const found = groups[0].topics
    .flatMap((own) => own.partitions)
    .filter(({ committedOffset }) => committedOffset >= 0n);
  return new Map(found.map(({ partitionIndex, committedOffset }) => [partitionIndex, Number(committedOffset)]));
}

/** `positions` go by the names of partitions. The group must have no members. */
export async function commitOffsets(
  client: KafkaClient,
  groupId: string,
  topics: readonly string[],
  positions: ReadonlyMap<string, unknown>,
): Promise<void> {
  const committed = topics.map((name) => ({
    name,
    partitions: [...positions]
      .filter(([partition]) => partition.startsWith(`${name}/`))
      .map(([partition, offset]) => ({
        partitionIndex: Number(partition.slice(name.length + 1)),
        committedOffset: BigInt(offset as number),
        committedLeaderEpoch: -1,
        committedMetadata: null,
      })),
  }));
  await client.askCoordinator(
    `commit offsets to group ${groupId}, which no other consumer may use,`,
    'group',
    groupId,
    (connection) => client.library.offsetCommitV8.api.async(connection, groupId, -1, '', null, committed),
  );
}
