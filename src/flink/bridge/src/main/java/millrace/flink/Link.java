package millrace.flink;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.Consumer;
import org.apache.flink.util.IOUtils;
import org.apache.flink.util.function.ThrowingConsumer;
import org.apache.flink.util.function.ThrowingRunnable;

/** Messages over a socket, with a thread for each direction. Credit is what bounds the queues. */
final class Link implements AutoCloseable {
  private static final int BUFFER_BYTES = 128 * 1024;
  private static final Message.Kind[] KINDS = Message.Kind.values();
  private static final Message CLOSED = Message.of(Message.Kind.FINISH, 0);

  private final BlockingQueue<Message> unsent = new LinkedBlockingQueue<>();
  private SocketChannel socket;

  void send(Message message) {
    unsent.add(message);
  }

  void start(SocketChannel connected, ThrowingConsumer<Message, IOException> receiver, Consumer<Throwable> onBroken) {
    socket = connected;
    startThread("reader", () -> read(receiver), onBroken);
    startThread("writer", this::write, onBroken);
  }

  private static void startThread(String name, ThrowingRunnable<Exception> work, Consumer<Throwable> onBroken) {
    Subtask.startThread(
        name,
        () -> {
          try {
            work.run();
          } catch (Throwable error) {
            onBroken.accept(error);
          }
        });
  }

  private void read(ThrowingConsumer<Message, IOException> receiver) throws IOException {
    ByteBuffer buffer = ByteBuffer.allocate(BUFFER_BYTES).flip();
    while (true) {
      while (buffer.remaining() < Message.HEADER_BYTES) fill(buffer);
      byte[] payload = new byte[buffer.getInt()];
      Message message = new Message(KINDS[buffer.get()], buffer.getInt(), payload);
      for (int copied = 0, count; copied < payload.length; copied += count) {
        if (!buffer.hasRemaining()) fill(buffer);
        count = Math.min(buffer.remaining(), payload.length - copied);
        buffer.get(payload, copied, count);
      }
      receiver.accept(message);
    }
  }

  private void fill(ByteBuffer buffer) throws IOException {
    if (socket.read(buffer.compact()) < 0) throw new EOFException("Node has closed its socket.");
    buffer.flip();
  }

  private void write() throws IOException, InterruptedException {
    ByteBuffer buffer = ByteBuffer.allocate(BUFFER_BYTES);
    for (Message message = unsent.take(); message != CLOSED; message = unsent.take()) {
      byte[] payload = message.payload();
      if (buffer.remaining() < Message.HEADER_BYTES) flush(buffer);
      buffer.putInt(payload.length).put((byte) message.kind().ordinal()).putInt(message.index());
      for (int copied = 0, count; copied < payload.length; copied += count) {
        if (!buffer.hasRemaining()) flush(buffer);
        count = Math.min(buffer.remaining(), payload.length - copied);
        buffer.put(payload, copied, count);
      }
      if (unsent.isEmpty()) flush(buffer);
    }
  }

  private void flush(ByteBuffer buffer) throws IOException {
    for (buffer.flip(); buffer.hasRemaining(); ) socket.write(buffer);
    buffer.clear();
  }

  @Override
  public void close() {
    unsent.add(CLOSED);
    IOUtils.closeQuietly(socket);
  }
}
