package millrace.flink;

import static org.apache.flink.api.common.typeinfo.PrimitiveArrayTypeInfo.BYTE_PRIMITIVE_ARRAY_TYPE_INFO;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.Partitioner;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.DataStreamUtils;
import org.apache.flink.streaming.api.datastream.MultipleConnectedStreams;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.transformations.MultipleInputTransformation;

/** Turns the plan in the job's jar into a DataStream job. The JobManager runs it, so the graph is of its own version. */
public final class Main {
  private final StreamExecutionEnvironment environment;
  private final DataStream<byte[]> pulse;
  private final Map<Integer, DataStream<byte[]>> edges = new HashMap<>();

  private Main(Topology topology) {
    environment = StreamExecutionEnvironment.getExecutionEnvironment(Configuration.fromMap(topology.configuration()));
    environment.setMaxParallelism(topology.keyGroups());
    pulse =
        environment
            .fromSource(new Pulse(), WatermarkStrategy.noWatermarks(), "barriers", BYTE_PRIMITIVE_ARRAY_TYPE_INFO)
            .setParallelism(1)
            .transform("end of job", BYTE_PRIMITIVE_ARRAY_TYPE_INFO, new Pulse.Switch())
            .setParallelism(1)
            .broadcast();
  }

  private void add(Topology.Vertex vertex) {
    var transformation =
        new MultipleInputTransformation<>(
            vertex.name(), ChainFactory.of(vertex), BYTE_PRIMITIVE_ARRAY_TYPE_INFO, vertex.parallelism());
    for (List<Integer> input : vertex.inputs())
      transformation.addInput(input.stream().map(edges::get).reduce(DataStream::union).get().getTransformation());
    if (vertex.readsPulse()) transformation.addInput(pulse.getTransformation());
    environment.addOperator(transformation);
    var chain = new MultipleConnectedStreams(environment).transform(transformation);
    chain.setDescription(vertex.description());
    if (vertex.firstAddress() == Relay.LEADER) chain.uid(Relay.LEADER_UID);

    // Flink gives key groups back only to an operator that it takes to be keyed.
    DataStream<byte[]> keyed = DataStreamUtils.reinterpretAsKeyedStream(chain, Elements::consumerOf, Types.INT);
    for (Topology.State state : vertex.states())
      attach(keyed, state.name(), new StateKeeper(state.uid())).uid(state.uid());
    Partitioner<Integer> asAddressed = (consumer, consumers) -> consumer;
    for (Topology.Edge edge : vertex.outputs())
      edges.put(
          edge.id(), attach(chain, edge.name(), new Outlet(edge)).partitionCustom(asAddressed, Elements::consumerOf));
  }

  /** In the same task as the chain. */
  private static SingleOutputStreamOperator<byte[]> attach(
      DataStream<byte[]> chain, String name, OneInputStreamOperator<byte[], byte[]> operator) {
    return chain.transform(name, BYTE_PRIMITIVE_ARRAY_TYPE_INFO, operator).setParallelism(chain.getParallelism());
  }

  public static void main(String[] arguments) throws Exception {
    Topology topology = Topology.read();
    Main job = new Main(topology);
    topology.vertices().forEach(job::add);
    job.environment.executeAsync(topology.name());
  }
}
