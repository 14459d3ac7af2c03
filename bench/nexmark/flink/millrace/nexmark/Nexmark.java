package millrace.nexmark;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collection;
import java.util.StringJoiner;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.apache.flink.api.java.tuple.Tuple;
import org.apache.flink.configuration.CheckpointingOptions;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.JobManagerOptions;
import org.apache.flink.configuration.PipelineOptions;
import org.apache.flink.configuration.RestOptions;
import org.apache.flink.configuration.RestartStrategyOptions;
import org.apache.flink.configuration.StateBackendOptions;
import org.apache.flink.configuration.TaskManagerOptions;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/**
 * A cluster that stays up, so that its code stays warm. Its argument is a folder for checkpoints. For each line
 * "QUERY EVENTS [OUTPUT]" of its input it runs a job, and prints how many milliseconds Flink says that it took.
 */
public final class Nexmark {
  private static final Collection<String> LINES = new ConcurrentLinkedQueue<>();

  static Configuration jobSettings(String checkpoints) {
    Configuration settings = new Configuration();
    settings.set(RestartStrategyOptions.RESTART_STRATEGY, "none");
    settings.set(StateBackendOptions.STATE_BACKEND, "hashmap");
    settings.set(PipelineOptions.OBJECT_REUSE, true);
    settings.set(PipelineOptions.GENERIC_TYPES, false);
    // Event time passes hundreds of times faster than the clock, so the default would let state pile up.
    settings.set(PipelineOptions.AUTO_WATERMARK_INTERVAL, Duration.ofMillis(20));
    settings.set(CheckpointingOptions.CHECKPOINTING_INTERVAL, Duration.ofSeconds(1));
    settings.set(CheckpointingOptions.CHECKPOINTS_DIRECTORY, Path.of(checkpoints).toUri().toString());
    // Otherwise the end of a job waits for one more checkpoint.
    settings.set(CheckpointingOptions.ENABLE_CHECKPOINTS_AFTER_TASKS_FINISH, false);
    return settings;
  }

  public static void main(String[] arguments) throws Exception {
    int cores = Runtime.getRuntime().availableProcessors();
    Configuration settings = jobSettings(arguments[0]);
    settings.set(RestOptions.BIND_ADDRESS, "127.0.0.1");
    settings.set(RestOptions.BIND_PORT, "0");
    settings.set(JobManagerOptions.BIND_HOST, "127.0.0.1");
    settings.set(TaskManagerOptions.BIND_HOST, "127.0.0.1");
    MiniClusterConfiguration shape =
        new MiniClusterConfiguration.Builder().setConfiguration(settings).setNumSlotsPerTaskManager(cores).build();
    try (MiniCluster cluster = new MiniCluster(shape)) {
      cluster.start();
      BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
      for (String line = input.readLine(); line != null; line = input.readLine()) {
        String[] words = line.split(" ");
        StreamExecutionEnvironment environment = new StreamExecutionEnvironment(settings).setParallelism(cores);
        DataStream<? extends Tuple> results = Queries.build(words[0], new Events(environment, Long.parseLong(words[1])));
        if (words.length > 2) results.filter(Nexmark::keep).sinkTo(new LastResult<>());
        else results.sinkTo(new LastResult<>());
        long milliseconds = cluster.executeJobBlocking(environment.getStreamGraph().getJobGraph()).getNetRuntime();
        if (words.length > 2) Files.write(Path.of(words[2]), LINES);
        LINES.clear();
        System.out.println(milliseconds);
      }
    }
  }

  private static boolean keep(Tuple result) {
    StringJoiner line = new StringJoiner(",");
    for (int field = 0; field < result.getArity(); field++) line.add(result.getField(field).toString());
    return LINES.add(line.toString());
  }
}
