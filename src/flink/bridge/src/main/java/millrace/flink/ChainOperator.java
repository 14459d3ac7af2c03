package millrace.flink;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import millrace.flink.Message.Kind;
import org.apache.flink.api.common.accumulators.ListAccumulator;
import org.apache.flink.api.common.operators.MailboxExecutor;
import org.apache.flink.metrics.Counter;
import org.apache.flink.runtime.checkpoint.CheckpointOptions;
import org.apache.flink.runtime.checkpoint.SavepointType;
import org.apache.flink.runtime.execution.Environment;
import org.apache.flink.runtime.state.CheckpointStreamFactory;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.operators.AbstractInput;
import org.apache.flink.streaming.api.operators.AbstractStreamOperatorV2;
import org.apache.flink.streaming.api.operators.Input;
import org.apache.flink.streaming.api.operators.MultipleInputStreamOperator;
import org.apache.flink.streaming.api.operators.OperatorSnapshotFutures;
import org.apache.flink.streaming.api.operators.StreamOperatorParameters;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;

/**
 * Hosts one subtask of a chain, or the leader, in a Node process. Data moves only against credit, in both
 * directions, and whenever the task waits for Node it emits what Node has sent, so neither can block the other.
 */
final class ChainOperator extends AbstractStreamOperatorV2<byte[]> implements MultipleInputStreamOperator<byte[]> {
  private static final long serialVersionUID = 1;

  private final Topology.Vertex vertex;
  private final Environment environment;
  private final MailboxExecutor mailbox;
  private final Subtask subtask = Subtask.current();
  private final Counter recordsIn;
  private final StepMetrics stepMetrics;
  /** What the task's own thread must handle. */
  private final BlockingQueue<Message> received = new LinkedBlockingQueue<>();
  private final AtomicBoolean isMailed = new AtomicBoolean();
  private final Map<Long, CompletableFuture<JsonNode>> snapshots = new ConcurrentHashMap<>();
  private RelayClient relay;
  private NodeProcess node;
  private int credit = Message.WINDOW_BYTES;
  private int owedCredit;
  private boolean isStopped;
  /** Of the last barrier: says where the state is, once Node has written it. */
  CompletableFuture<JsonNode> lastSnapshot;

  ChainOperator(StreamOperatorParameters<byte[]> parameters, Topology.Vertex vertex) {
    super(parameters, vertex.inputs().size() + (vertex.readsPulse() ? 1 : 0));
    this.vertex = vertex;
    environment = parameters.getContainingTask().getEnvironment();
    mailbox = parameters.getMailboxExecutor();
    recordsIn = environment.getMetricGroup().getIOMetricGroup().getNumRecordsInCounter();
    stepMetrics = new StepMetrics(environment.getMetricGroup());
    subtask.chain = this;
  }

  @Override
  public void open() throws Exception {
    int address = vertex.firstAddress() + environment.getTaskInfo().getIndexOfThisSubtask();
    relay = new RelayClient(environment);
    node = new NodeProcess(environment, subtask.folder(environment));
    Map<String, Object> start =
        Map.of(
            "address", address,
            "parallelism", environment.getTaskInfo().getNumberOfParallelSubtasks(),
            "failuresSinceCheckpoint", relay.welcome.failuresSinceCheckpoint(),
            "restoredCheckpoint", restoredCheckpoint(),
            "restored", subtask.restored);
    node.send(new Message(Kind.START, 0, Topology.JSON.writeValueAsBytes(start)));
    node.start(this::receive);
    relay.listen(address, node::send);
  }

  private long restoredCheckpoint() {
    return environment.getTaskStateManager().getRestoreCheckpointId().orElse(0L);
  }

  /** On the thread that reads from Node. */
  private void receive(Message message) throws IOException {
    switch (message.kind()) {
      case MAIL, ANSWER -> relay.post(message);
      case METRICS -> stepMetrics.update(Topology.JSON.readTree(message.payload()));
      case SNAPSHOT -> {
        JsonNode snapshot = Topology.JSON.readTree(message.payload());
        snapshots.remove(snapshot.get("checkpoint").asLong()).complete(snapshot);
      }
      default -> {
        received.add(message);
        try {
          if (!isMailed.getAndSet(true)) mailbox.execute(this::handleReceived, "output of Node");
        } catch (RejectedExecutionException taskIsClosing) {
          received.clear();
        }
      }
    }
  }

  /** Only as many as there are now, so that barriers get their turn. */
  private void handleReceived() {
    isMailed.set(false);
    for (int left = received.size(); left > 0 && !isStopped; left--) handle(received.remove());
  }

  private void handle(Message message) {
    switch (message.kind()) {
      case CREDIT -> credit += message.index();
      case REPORT -> {
        var report = new ListAccumulator<String>();
        report.add(new String(message.payload(), StandardCharsets.UTF_8));
        getRuntimeContext().addAccumulator("millrace report", report);
      }
      default -> {
        subtask.outlets.get(message.index()).emit(message);
        owedCredit += message.cost();
        if (owedCredit < Message.WINDOW_BYTES / 4) return;
        node.send(Message.of(Kind.CREDIT, owedCredit));
        owedCredit = 0;
      }
    }
  }

  private void forward(Message message) throws InterruptedException {
    if (isStopped) return;
    while (credit <= 0) handle(received.take());
    credit -= message.cost();
    node.send(message);
  }

  /** Returns when Node has sent all that comes before its reply. What comes after it stays where it is. */
  private void call(Message request) throws InterruptedException {
    node.send(request);
    for (Message next = received.take(); next.kind() != Kind.REPLY; next = received.take())
      if (!isStopped) handle(next);
  }

  @Override
  @SuppressWarnings("rawtypes")
  public List<Input> getInputs() {
    int exchanges = vertex.inputs().size();
    return IntStream.range(0, exchanges + (vertex.readsPulse() ? 1 : 0))
        .<Input>mapToObj(index -> new Inlet(index, index == exchanges))
        .toList();
  }

  @Override
  public void prepareSnapshotPreBarrier(long checkpoint) throws InterruptedException {
    lastSnapshot = new CompletableFuture<>();
    snapshots.put(checkpoint, lastSnapshot);
    call(Message.of(Kind.BARRIER, 0, checkpoint));
  }

  @Override
  public OperatorSnapshotFutures snapshotState(
      long checkpoint, long timestamp, CheckpointOptions options, CheckpointStreamFactory streams) throws Exception {
    if (options.getCheckpointType() instanceof SavepointType savepoint) {
      if (isLeader()) call(Message.of(Kind.SAVEPOINT, 0));
      // Node runs on, but the job ends at this barrier.
      isStopped = savepoint.isSynchronous();
    }
    return super.snapshotState(checkpoint, timestamp, options, streams);
  }

  private boolean isLeader() {
    return vertex.firstAddress() == Relay.LEADER;
  }

  @Override
  public void notifyCheckpointComplete(long checkpoint) throws Exception {
    super.notifyCheckpointComplete(checkpoint);
    if (isLeader()) call(Message.of(Kind.COMPLETE, 0, checkpoint));
  }

  @Override
  public void finish() throws InterruptedException {
    call(Message.of(Kind.FINISH, 0));
  }

  @Override
  public void close() throws Exception {
    if (relay != null) relay.close();
    if (node != null) node.close();
    snapshots.values().forEach(snapshot -> snapshot.cancel(false));
    subtask.release();
    super.close();
  }

  private final class Inlet extends AbstractInput<byte[], byte[]> {
    private final int index;
    private final boolean isPulse;

    Inlet(int index, boolean isPulse) {
      super(ChainOperator.this, index + 1);
      this.index = index;
      this.isPulse = isPulse;
    }

    @Override
    public void processElement(StreamRecord<byte[]> record) throws InterruptedException {
      recordsIn.inc(Elements.uncountedRows(record.getValue()));
      forward(new Message(Kind.ELEMENT, index, record.getValue()));
    }

    @Override
    public void processWatermark(Watermark watermark) throws InterruptedException {
      if (!isPulse) forward(Message.of(Kind.WATERMARK, index, watermark.getTimestamp()));
    }

    @Override
    public void processWatermarkStatus(WatermarkStatus status) throws InterruptedException {
      if (!isPulse) forward(Message.of(Kind.STATUS, index, status.isIdle() ? 1 : 0));
    }
  }
}
