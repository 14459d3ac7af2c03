import { sink } from '../connectors/kafka/sink.js';
import { source } from '../connectors/kafka/source.js';

export type { KafkaConnection, KafkaSasl, KafkaTls } from '../connectors/kafka/connection.js';
export type { KafkaFormat, KafkaMessage, RejectedMessage } from '../connectors/kafka/message-types.js';
export type { KafkaSinkOptions } from '../connectors/kafka/sink.js';
export type { KafkaSourceOptions, KafkaTime } from '../connectors/kafka/source.js';

/** Apache Kafka 3.1 or later, from Node. */
export const kafka = { source, sink } as const;
