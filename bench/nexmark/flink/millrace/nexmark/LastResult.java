package millrace.nexmark;

import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

/** Holds on to the latest result. With a sink that never looks at them, the compiler need not make results at all. */
final class LastResult<T> implements Sink<T> {
  @Override
  public SinkWriter<T> createWriter(WriterInitContext context) {
    return new SinkWriter<>() {
      T last;

      @Override
      public void write(T result, Context context) {
        last = result;
      }

      @Override
      public void flush(boolean isEnd) {}

      @Override
      public void close() {}
    };
  }
}
