package millrace.flink;

import org.apache.flink.metrics.Counter;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;

/** The start of one exchange. It is an operator of its own so that each branch of a chain has its own watermarks. */
final class Outlet extends AbstractStreamOperator<byte[]> implements OneInputStreamOperator<byte[], byte[]> {
  private static final long serialVersionUID = 1;

  private final Topology.Edge edge;
  private transient Counter recordsOut;

  Outlet(Topology.Edge edge) {
    this.edge = edge;
  }

  @Override
  public void open() {
    recordsOut = getContainingTask().getEnvironment().getMetricGroup().getIOMetricGroup().getNumRecordsOutCounter();
    Subtask.current().outlets.put(edge.id(), this);
  }

  void emit(Message message) {
    switch (message.kind()) {
      case WATERMARK -> output.emitWatermark(new Watermark(message.number()));
      case STATUS -> output.emitWatermarkStatus(message.number() == 0 ? WatermarkStatus.ACTIVE : WatermarkStatus.IDLE);
      default -> emitElement(message.payload());
    }
  }

  private void emitElement(byte[] element) {
    if (Elements.consumerOf(element) != Elements.EVERY_CONSUMER) {
      output.collect(new StreamRecord<>(element));
      recordsOut.inc(Elements.uncountedRows(element));
      return;
    }
    // Flink has serialized it by the time that collect returns.
    for (int consumer = 0; consumer < edge.consumers(); consumer++) {
      Elements.address(element, consumer);
      emitElement(element);
    }
  }

  /** The chain calls `emit` instead. */
  @Override
  public void processElement(StreamRecord<byte[]> none) {}
}
