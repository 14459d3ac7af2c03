package millrace.flink;

import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.Consumer;
import org.apache.flink.runtime.execution.Environment;
import org.apache.flink.runtime.jobgraph.OperatorID;
import org.apache.flink.runtime.operators.coordination.CoordinationRequest;
import org.apache.flink.runtime.operators.coordination.CoordinationResponse;
import org.apache.flink.streaming.api.graph.StreamGraphHasherV2;
import org.apache.flink.util.SerializedValue;

/** A subtask's way to the relay. Mail that may have been lost fails the task. */
final class RelayClient implements AutoCloseable {
  private static final OperatorID RELAY =
      new OperatorID(StreamGraphHasherV2.generateUserSpecifiedHash(Relay.LEADER_UID));

  final Relay.Welcome welcome;
  private final Environment environment;
  private CompletableFuture<?> lastPost = CompletableFuture.completedFuture(null);
  private volatile boolean isClosed;

  RelayClient(Environment environment) throws Exception {
    this.environment = environment;
    welcome = Responses.unwrap(send(new Relay.Hello()).get());
  }

  private CompletableFuture<CoordinationResponse> send(CoordinationRequest request) {
    try {
      return environment
          .getOperatorCoordinatorEventGateway()
          .sendRequestToCoordinator(RELAY, new SerializedValue<>(request));
    } catch (IOException error) {
      return CompletableFuture.failedFuture(error);
    }
  }

  private <T> T fail(Throwable error) {
    if (!isClosed) environment.failExternally(error instanceof CompletionException ? error.getCause() : error);
    return null;
  }

  /** One after another, so that mail keeps its order. */
  synchronized void post(Message message) {
    lastPost = lastPost.thenCompose(unused -> send(new Relay.Post(welcome.epoch(), message)));
    lastPost.exceptionally(this::fail);
  }

  void listen(int address, Consumer<Message> receiver) {
    if (isClosed) return;
    send(new Relay.Fetch(welcome.epoch(), address))
        .thenAcceptAsync(
            delivery -> {
              Responses.<Relay.Delivery>unwrap(delivery).messages().forEach(receiver);
              listen(address, receiver);
            })
        .exceptionally(this::fail);
  }

  @Override
  public void close() {
    isClosed = true;
  }
}
