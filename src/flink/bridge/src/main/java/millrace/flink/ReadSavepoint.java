package millrace.flink;

import java.io.DataInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.flink.runtime.checkpoint.Checkpoints;
import org.apache.flink.runtime.checkpoint.OperatorState;
import org.apache.flink.runtime.checkpoint.OperatorSubtaskState;
import org.apache.flink.runtime.state.OperatorStateHandle;

/** Joins the union state of all operators in a savepoint or checkpoint into one file, as StateKeeper does for one. */
public final class ReadSavepoint {
  private ReadSavepoint() {}

  public static void main(String[] arguments) throws IOException {
    Path folder = Path.of(arguments[0]);
    try (var metadata = new DataInputStream(Files.newInputStream(folder.resolve("_metadata")));
        OutputStream target = Files.newOutputStream(Path.of(arguments[1]))) {
      target.write(new byte[Long.BYTES]);
      var classes = ReadSavepoint.class.getClassLoader();
      for (OperatorState operator :
          Checkpoints.loadCheckpointMetadata(metadata, classes, folder.toString()).getOperatorStates())
        for (OperatorSubtaskState subtask : operator.getStates())
          for (OperatorStateHandle common : subtask.getRawOperatorState())
            try (var part = new DataInputStream(common.openInputStream())) {
              StateKeeper.copy(part::read, target, part.readLong());
            }
    }
  }
}
