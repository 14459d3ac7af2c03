package millrace.flink;

import java.io.IOException;
import java.io.Serializable;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.apache.flink.api.common.typeutils.base.array.BytePrimitiveArraySerializer;
import org.apache.flink.runtime.operators.coordination.CoordinationResponse;
import org.apache.flink.streaming.api.operators.collect.CollectCoordinationResponse;
import org.apache.flink.util.InstantiationUtil;

/** Flink reads a coordinator's response without the job's classes, so ours travel as bytes inside one of its own. */
final class Responses {
  private Responses() {}

  static CoordinationResponse wrap(Serializable response) {
    try {
      byte[] bytes = InstantiationUtil.serializeObject(response);
      byte[] result = ByteBuffer.allocate(Integer.BYTES + bytes.length).putInt(bytes.length).put(bytes).array();
      return new CollectCoordinationResponse("", 0, List.of(result));
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  static <T> T unwrap(CoordinationResponse response) {
    try {
      byte[] bytes = ((CollectCoordinationResponse) response).getResults(BytePrimitiveArraySerializer.INSTANCE).get(0);
      return InstantiationUtil.deserializeObject(bytes, Responses.class.getClassLoader());
    } catch (IOException | ClassNotFoundException error) {
      throw new IllegalStateException(error);
    }
  }
}
