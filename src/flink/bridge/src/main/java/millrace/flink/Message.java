package millrace.flink;

import java.io.Serializable;
import java.nio.ByteBuffer;

/** What passes between a subtask and its Node process. wire.ts says what each kind carries. */
record Message(Kind kind, int index, byte[] payload) implements Serializable {
  /** In the order of MESSAGE_KINDS in wire.ts. */
  enum Kind {
    START, ELEMENT, WATERMARK, STATUS, CREDIT, MAIL, BARRIER, SAVEPOINT, COMPLETE, FINISH,
    ASK, ABANDONED, ANSWER, REPLY, SNAPSHOT, METRICS, REPORT, FAILED
  }

  static final int HEADER_BYTES = 9;
  /** How many bytes of elements, watermarks and statuses each side may have sent and not had back as credit. */
  static final int WINDOW_BYTES = 512 * 1024;

  static Message of(Kind kind, int index) {
    return new Message(kind, index, new byte[0]);
  }

  static Message of(Kind kind, int index, long number) {
    return new Message(kind, index, ByteBuffer.allocate(Double.BYTES).putDouble(number).array());
  }

  long number() {
    return (long) ByteBuffer.wrap(payload).getDouble();
  }

  int cost() {
    return HEADER_BYTES + payload.length;
  }
}
