package millrace.flink;

import org.apache.flink.runtime.execution.SuppressRestartsException;

/** A failure in Node, or in starting it. The message is for the user, and Java's stack would add nothing to it. */
final class NodeException extends RuntimeException {
  private static final long serialVersionUID = 1;

  NodeException(String message) {
    super(message + "\n", null, false, false);
  }

  /** One that restarting would not mend. */
  static RuntimeException lasting(String message) {
    return new SuppressRestartsException(new NodeException(message));
  }
}
