package millrace.flink;

import static org.apache.flink.util.Preconditions.checkState;

import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.OutputStream;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.FutureTask;
import org.apache.flink.api.common.TaskInfo;
import org.apache.flink.runtime.checkpoint.CheckpointOptions;
import org.apache.flink.runtime.state.CheckpointStateOutputStream;
import org.apache.flink.runtime.state.CheckpointStreamFactory;
import org.apache.flink.runtime.state.CheckpointedStateScope;
import org.apache.flink.runtime.state.DefaultOperatorStateBackend;
import org.apache.flink.runtime.state.KeyGroupRange;
import org.apache.flink.runtime.state.KeyGroupRangeAssignment;
import org.apache.flink.runtime.state.KeyGroupRangeOffsets;
import org.apache.flink.runtime.state.KeyGroupsStateHandle;
import org.apache.flink.runtime.state.KeyedStateHandle;
import org.apache.flink.runtime.state.OperatorStateHandle;
import org.apache.flink.runtime.state.OperatorStreamStateHandle;
import org.apache.flink.runtime.state.SnapshotResult;
import org.apache.flink.runtime.state.StateInitializationContext;
import org.apache.flink.runtime.state.StatePartitionStreamProvider;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.operators.OperatorSnapshotFutures;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/**
 * Keeps the state of one Millrace operator under a uid of its own, so that it is found again however the job is
 * chained. Key groups are raw keyed state, and the rest is raw union state. Each is a length and then Node's bytes.
 */
final class StateKeeper extends AbstractStreamOperator<byte[]> implements OneInputStreamOperator<byte[], byte[]> {
  private static final long serialVersionUID = 1;
  private static final int COPY_BYTES = 64 * 1024;

  private final String uid;

  StateKeeper(String uid) {
    this.uid = uid;
  }

  /** The chain emits nothing to it. */
  @Override
  public void processElement(StreamRecord<byte[]> none) {}

  /** Otherwise Flink reads the key groups as timers of its own. */
  @Override
  protected boolean isUsingCustomRawKeyedState() {
    return true;
  }

  /** Flink does this for all of a task's other operators before it opens the first. */
  @Override
  public void initializeState(StateInitializationContext context) throws Exception {
    if (!context.getRawOperatorStateInputs().iterator().hasNext()) return;
    String common = download(context.getRawOperatorStateInputs());
    String keyed = download(context.getRawKeyedStateInputs());
    Subtask.current().restored.put(uid, Map.of("common", common, "keyed", keyed));
  }

  /** Joins the parts, after eight bytes that stand for the header of a data file. */
  private String download(Iterable<? extends StatePartitionStreamProvider> parts) throws IOException {
    Path file = Files.createTempFile(Subtask.current().folder(getContainingTask().getEnvironment()), "restored", "");
    try (var target = new BufferedOutputStream(Files.newOutputStream(file))) {
      target.write(new byte[Long.BYTES]);
      for (StatePartitionStreamProvider part : parts) {
        var source = new DataInputStream(part.getStream());
        copy(source::read, target, source.readLong());
      }
    }
    return file.toString();
  }

  /** Both are copied from Node's file while the task goes on. */
  @Override
  public OperatorSnapshotFutures snapshotState(
      long checkpoint, long timestamp, CheckpointOptions options, CheckpointStreamFactory streams) {
    CompletableFuture<JsonNode> packed = Subtask.current().chain.lastSnapshot.thenApply(all -> all.get("states").get(uid));
    var futures = new OperatorSnapshotFutures();
    futures.setOperatorStateRawFuture(new FutureTask<>(() -> uploadCommon(packed.get(), streams)));
    futures.setKeyedStateRawFuture(new FutureTask<>(() -> uploadKeyed(packed.get(), streams)));
    return futures;
  }

  private static SnapshotResult<OperatorStateHandle> uploadCommon(JsonNode packed, CheckpointStreamFactory streams)
      throws IOException {
    try (var file = new RandomAccessFile(packed.get("path").asText(), "r");
        var stream = streams.createCheckpointStateOutputStream(CheckpointedStateScope.EXCLUSIVE)) {
      long[] offsets = {upload(file, packed.get("common"), stream)};
      var parts = new OperatorStateHandle.StateMetaInfo(offsets, OperatorStateHandle.Mode.UNION);
      // Flink writes to this map when it restarts a job.
      var byName = new HashMap<>(Map.of(DefaultOperatorStateBackend.DEFAULT_OPERATOR_STATE_NAME, parts));
      return SnapshotResult.of(new OperatorStreamStateHandle(byName, stream.closeAndGetHandle()));
    }
  }

  private SnapshotResult<KeyedStateHandle> uploadKeyed(JsonNode packed, CheckpointStreamFactory streams)
      throws IOException {
    JsonNode groups = packed.get("groups");
    if (groups.isEmpty()) return SnapshotResult.empty();
    TaskInfo task = getContainingTask().getEnvironment().getTaskInfo();
    KeyGroupRange range =
        KeyGroupRangeAssignment.computeKeyGroupRangeForOperatorIndex(
            task.getMaxNumberOfParallelSubtasks(), task.getNumberOfParallelSubtasks(), task.getIndexOfThisSubtask());
    groups
        .fieldNames()
        .forEachRemaining(
            group -> checkState(range.contains(Integer.parseInt(group)), "Key group %s is not in %s.", group, range));
    var offsets = new KeyGroupRangeOffsets(range);
    try (var file = new RandomAccessFile(packed.get("path").asText(), "r");
        var stream = streams.createCheckpointStateOutputStream(CheckpointedStateScope.EXCLUSIVE)) {
      for (int group : range) offsets.setKeyGroupOffset(group, upload(file, groups.path(String.valueOf(group)), stream));
      return SnapshotResult.of(new KeyGroupsStateHandle(offsets, stream.closeAndGetHandle()));
    }
  }

  /** `stretches` are pairs of a position in the file and a length. Returns where the part starts in the stream. */
  private static long upload(RandomAccessFile file, JsonNode stretches, CheckpointStateOutputStream stream)
      throws IOException {
    long start = stream.getPos();
    long length = 0;
    for (JsonNode stretch : stretches) length += stretch.get(1).asLong();
    new DataOutputStream(stream).writeLong(length);
    for (JsonNode stretch : stretches) {
      file.seek(stretch.get(0).asLong());
      copy(file::read, stream, stretch.get(1).asLong());
    }
    return start;
  }

  interface Reader {
    int read(byte[] buffer, int offset, int length) throws IOException;
  }

  static void copy(Reader source, OutputStream target, long length) throws IOException {
    byte[] buffer = new byte[(int) Math.min(length, COPY_BYTES)];
    for (int count; length > 0; length -= count) {
      count = source.read(buffer, 0, (int) Math.min(length, buffer.length));
      if (count < 0) throw new EOFException("A file of state ends too soon.");
      target.write(buffer, 0, count);
    }
  }
}
