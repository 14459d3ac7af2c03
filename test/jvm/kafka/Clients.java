import static java.nio.charset.StandardCharsets.UTF_8;

import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.StreamSupport;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** Kafka's own clients, as the other side of a test: `BROKERS produce TOPIC…` or `BROKERS consume TOPIC`. */
public class Clients {
  /** Each topic is named for its compression, and gets a committed, an aborted and another committed transaction. */
  static void produce(String brokers, String topic) {
    Map<String, Object> settings =
        Map.of("bootstrap.servers", brokers, "compression.type", topic, "transactional.id", topic, "linger.ms", 50, "batch.size", 200_000);
    try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
      producer.initTransactions();
      for (int round = 0; round < 3; round++) {
        producer.beginTransaction();
        for (int id = 1000 * round; id < 1000 * (round + 1); id++) {
          long time = id % 2 == 0 ? 1_700_000_000_000L + id : id;
          var record = new ProducerRecord<>(topic, null, time, "ké" + id, "{\"id\":" + id + ",\"pad\":\"" + "x".repeat(200) + "\"}");
          record.headers().add("h", "é".getBytes(UTF_8)).add("h", null);
          producer.send(record);
        }
        producer.flush();
        if (round == 1) producer.abortTransaction();
        else producer.commitTransaction();
      }
    }
  }

  static void consume(String brokers, String topic) {
    Map<String, Object> settings = Map.of("bootstrap.servers", brokers, "isolation.level", "read_committed");
    try (var consumer = new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer())) {
      List<TopicPartition> partitions =
          consumer.partitionsFor(topic).stream().map(own -> new TopicPartition(topic, own.partition())).toList();
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      var ends = consumer.endOffsets(partitions);
      while (partitions.stream().anyMatch(own -> consumer.position(own) < ends.get(own)))
        for (var record : consumer.poll(Duration.ofMillis(100))) {
          var headers =
              StreamSupport.stream(record.headers().spliterator(), false)
                  .map(own -> own.key() + "=" + (own.value() == null ? null : new String(own.value(), UTF_8)));
          System.out.println(
              String.join("\t", record.key(), record.value(), "" + record.partition(), "" + record.timestamp(), headers.toList().toString()));
        }
    }
  }

  public static void main(String[] arguments) {
    for (String topic : List.of(arguments).subList(2, arguments.length))
      if (arguments[1].equals("produce")) produce(arguments[0], topic);
      else consume(arguments[0], topic);
  }
}
