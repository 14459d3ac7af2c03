package millrace.nexmark;

import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** One query as a job for a session cluster. The arguments are the query, its events and a folder for checkpoints. */
public final class OnCluster {
  public static void main(String[] arguments) throws Exception {
    var environment = StreamExecutionEnvironment.getExecutionEnvironment(Nexmark.jobSettings(arguments[2]));
    Queries.build(arguments[0], new Events(environment, Long.parseLong(arguments[1]))).sinkTo(new LastResult<>());
    environment.executeAsync(arguments[0]);
  }
}
