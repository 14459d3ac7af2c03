package millrace.flink;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.apache.flink.runtime.execution.Environment;
import org.apache.flink.util.FileUtils;

/** What the operators of one task share. Flink gives each attempt of a task a thread, and calls them all on that. */
final class Subtask {
  private static final ThreadLocal<Subtask> CURRENT = ThreadLocal.withInitial(Subtask::new);

  /** By edge id. */
  final Map<Integer, Outlet> outlets = new HashMap<>();
  /** By uid: the files that hold what the checkpoint had for this subtask. */
  final Map<String, Map<String, String>> restored = new HashMap<>();
  /** Ends the pulse. */
  final CompletableFuture<Void> jobEnd = new CompletableFuture<>();
  ChainOperator chain;
  private Path folder;

  static Subtask current() {
    return CURRENT.get();
  }

  /** For the bundle, spills and copies of state. */
  Path folder(Environment environment) throws IOException {
    if (folder == null)
      folder = Files.createTempDirectory(environment.getIOManager().getSpillingDirectories()[0].toPath(), "millrace-");
    return folder;
  }

  void release() {
    if (folder != null) FileUtils.deleteDirectoryQuietly(folder.toFile());
    CURRENT.remove();
  }

  static void startThread(String name, Runnable work) {
    Thread thread = new Thread(work, "Millrace " + name);
    thread.setDaemon(true);
    thread.start();
  }
}
