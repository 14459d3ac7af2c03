package millrace.flink;

import java.nio.ByteBuffer;

/** Flink's record is a batch of rows for one consumer. Its header, which elements.ts writes, is all that Java reads. */
final class Elements {
  /** In place of a consumer's number. */
  static final int EVERY_CONSUMER = -1;

  private Elements() {}

  static int consumerOf(byte[] element) {
    return ByteBuffer.wrap(element).getInt(0);
  }

  static void address(byte[] element, int consumer) {
    ByteBuffer.wrap(element).putInt(0, consumer);
  }

  /** Flink has counted the element as one record, and this makes it the number of its rows. */
  static int uncountedRows(byte[] element) {
    return ByteBuffer.wrap(element).getInt(4) - 1;
  }
}
