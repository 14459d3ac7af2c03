package millrace.flink;

import java.util.HashMap;
import java.util.Map;
import org.apache.flink.metrics.Counter;
import org.apache.flink.metrics.MetricGroup;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;

/** Shows a chain's counts among its task's metrics: `millrace.NAME`, and `millrace.step.STEP.NAME`. */
final class StepMetrics {
  private final MetricGroup group;
  private final Map<String, Counter> counters = new HashMap<>();

  StepMetrics(MetricGroup task) {
    group = task.addGroup("millrace");
  }

  void update(JsonNode counts) {
    for (JsonNode count : counts) {
      String name = count.get("name").asText();
      JsonNode step = count.get("step");
      Counter counter =
          counters.computeIfAbsent(
              name + " " + step, unused -> (step == null ? group : group.addGroup("step", step.asText())).counter(name));
      counter.inc(count.get("value").asLong() - counter.getCount());
    }
  }
}
