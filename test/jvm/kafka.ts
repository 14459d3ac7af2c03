import { Admin } from '@platformatic/kafka';
import { collect, job, run } from 'millrace';
import { kafka } from 'millrace/kafka';
import { afterAll, beforeAll } from 'vitest';
import { execute } from '../../scripts/jvm.mjs';
import { kafkaJars, LocalKafka } from '../../scripts/kafka.mjs';

/** One broker for a test file. */
export function useKafka(optionsOf = () => ({})) {
  let count = 0;
  const self = {
    broker: undefined,

    get brokers() {
      return self.broker.brokers;
    },

    async topic(partitions = 3, configs = {}) {
      await self.broker.createTopic(`topic-${++count}`, partitions, configs);
      return `topic-${count}`;
    },

    async admin(action) {
      const admin = new Admin({ clientId: 'test', bootstrapBrokers: [self.brokers] });
      return action(admin).finally(() => admin.close());
    },

    write: (topic, records, options = {}) =>
      run(job('write', (flow) => flow.from(records).write(kafka.sink({ brokers: self.brokers, topic, ...options })))),

    read: (topic, options = {}, runOptions = {}) =>
      collect(
        (flow) => flow.read(kafka.source({ brokers: self.brokers, topic, end: 'latest', ...options })),
        runOptions,
      ),

    /** Returns the fields of each line that Kafka's own clients print. */
    java: (...args) =>
      execute('java', [
        ...[
          '-XX:TieredStopAtLevel=1',
          '-Dfile.encoding=UTF-8',
          '-Dstdout.encoding=UTF-8',
          '-Dorg.slf4j.simpleLogger.defaultLogLevel=off',
        ],
        ...['-cp', kafkaJars(), 'test/jvm/kafka/Clients.java', self.brokers, ...args],
      ])
        .split('\n')
        .slice(0, -1)
        .map((line) => line.split('\t')),
  };
  beforeAll(async () => {
    self.broker = await LocalKafka.start(optionsOf());
  });
  afterAll(() => self.broker?.stop());
  return self;
}
