package millrace.flink;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.apache.flink.runtime.execution.Environment;
import org.apache.flink.util.FileUtils;
import org.apache.flink.util.IOUtils;
import org.apache.flink.util.function.ThrowingConsumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A subtask's Node process. They talk over a socket, so that whatever the job prints can go to the log. */
final class NodeProcess implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(NodeProcess.class);
  private static final String EXECUTABLE_OPTION = "millrace.node";
  /** The exit code of launch.cjs for a Node that is too old. */
  private static final int UNSUPPORTED = 78;
  private static final int KEPT_LINES = 20;
  private static final int CLOSE_SECONDS = 5;

  private final Environment environment;
  private final Path folder;
  private final Link link = new Link();
  private final Deque<String> lastLines = new ArrayDeque<>();
  private final CompletableFuture<Void> outputEnd = new CompletableFuture<>();
  private Process process;
  private volatile boolean isOver;

  NodeProcess(Environment environment, Path folder) {
    this.environment = environment;
    this.folder = folder;
  }

  /** Never waits, and may be called before `start`. */
  void send(Message message) {
    link.send(message);
  }

  void start(ThrowingConsumer<Message, IOException> receiver) throws IOException {
    for (String file : Topology.read().files()) {
      Files.createDirectories(folder.resolve(file).getParent());
      try (InputStream contents = Topology.open(file)) {
        Files.copy(contents, folder.resolve(file));
      }
    }
    // A socket's path must be short, so it is not in the task's folder. Only this user can enter either.
    Path socket = Files.createTempDirectory("millrace-").resolve("socket");
    try (ServerSocketChannel server = ServerSocketChannel.open(StandardProtocolFamily.UNIX)) {
      server.bind(UnixDomainSocketAddress.of(socket));
      launch(socket);
      process.onExit().thenRun(() -> IOUtils.closeQuietly(server));
      link.start(server.accept(), message -> receive(message, receiver), this::onBroken);
    } catch (IOException error) {
      throw process == null || process.isAlive() ? new IllegalStateException(error) : describeExit();
    } finally {
      FileUtils.deleteDirectoryQuietly(socket.getParent().toFile());
    }
  }

  private String host() {
    return "the TaskManager at " + environment.getTaskManagerInfo().getTaskManagerExternalAddress();
  }

  private void launch(Path socket) {
    String executable = environment.getTaskManagerInfo().getConfiguration().getString(EXECUTABLE_OPTION, "node");
    try {
      process =
          new ProcessBuilder(executable, folder.resolve("launch.cjs").toString(), socket.toString())
              .directory(folder.toFile())
              .redirectErrorStream(true)
              .start();
    } catch (IOException error) {
      throw NodeException.lasting(
          ("There is no Node on %s: it cannot run \"%s\". Install Node 20.19 or later on every TaskManager, on its PATH"
                  + " or at the path that %s gives in its configuration.")
              .formatted(host(), executable, EXECUTABLE_OPTION));
    }
    Subtask.startThread("log", this::logOutput);
  }

  private void logOutput() {
    try (BufferedReader output = process.inputReader(StandardCharsets.UTF_8)) {
      for (String line = output.readLine(); line != null; line = output.readLine()) {
        LOG.info("{}: {}", environment.getTaskInfo().getTaskNameWithSubtasks(), line);
        synchronized (lastLines) {
          lastLines.add(line);
          if (lastLines.size() > KEPT_LINES) lastLines.remove();
        }
      }
    } catch (IOException error) {
      LOG.debug("The output of Node has ended.", error);
    }
    outputEnd.complete(null);
  }

  private void receive(Message message, ThrowingConsumer<Message, IOException> receiver) throws IOException {
    if (message.kind() != Message.Kind.FAILED) {
      receiver.accept(message);
      return;
    }
    String text = new String(message.payload(), StandardCharsets.UTF_8);
    fail(message.index() == 0 ? new NodeException(text) : NodeException.lasting(text));
  }

  private void onBroken(Throwable error) {
    if (!isOver) fail(awaitExit() ? describeExit() : error);
  }

  /** Flink then interrupts the task, wherever it waits for Node. */
  private void fail(Throwable error) {
    if (isOver) return;
    isOver = true;
    environment.failExternally(error);
  }

  private RuntimeException describeExit() {
    outputEnd.completeOnTimeout(null, 1, TimeUnit.SECONDS).join();
    String printed;
    synchronized (lastLines) {
      printed = String.join("\n", lastLines);
    }
    if (process.exitValue() == UNSUPPORTED) return NodeException.lasting("On " + host() + ", " + printed);
    return new NodeException(
        "A Node process on %s ended with exit code %d.%s"
            .formatted(host(), process.exitValue(), printed.isEmpty() ? "" : " It had printed:\n" + printed));
  }

  /** Interrupts make no difference to it. */
  private boolean awaitExit() {
    process.onExit().completeOnTimeout(null, CLOSE_SECONDS, TimeUnit.SECONDS).join();
    return !process.isAlive();
  }

  /** The end of the socket tells Node to close its operators. One that is stuck in a function is killed. */
  @Override
  public void close() {
    isOver = true;
    link.close();
    if (process == null) return;
    var descendants = process.descendants().toList();
    if (!awaitExit()) process.destroyForcibly();
    descendants.forEach(ProcessHandle::destroyForcibly);
    awaitExit();
  }
}
