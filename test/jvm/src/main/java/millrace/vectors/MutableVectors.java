package millrace.vectors;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.types.BooleanValue;
import org.apache.flink.types.ByteValue;
import org.apache.flink.types.CopyableValue;
import org.apache.flink.types.DoubleValue;
import org.apache.flink.types.FloatValue;
import org.apache.flink.types.IntValue;
import org.apache.flink.types.LongValue;
import org.apache.flink.types.NormalizableKey;
import org.apache.flink.types.ShortValue;
import org.apache.flink.types.StringValue;

/** The bytes, hashes and keys of the mutable values. */
final class MutableVectors {
  private static CopyableValue<?> box(Object value) {
    if (value instanceof Boolean flag) return new BooleanValue(flag);
    if (value instanceof Byte number) return new ByteValue(number);
    if (value instanceof Short number) return new ShortValue(number);
    if (value instanceof Integer number) return new IntValue(number);
    if (value instanceof Long number) return new LongValue(number);
    if (value instanceof Float number) return new FloatValue(number);
    if (value instanceof Double number) return new DoubleValue(number);
    return new StringValue((String) value);
  }

  static List<Object> all() throws IOException {
    var samples = new Samples();
    var lines = new ArrayList<Object>();
    for (var kind : "boolean tinyint smallint int bigint float double string".split(" ")) {
      for (var value : samples.of(Spec.of(kind), 8)) {
        var box = box(value);
        var line =
            Json.object(
                "name",
                box.getClass().getSimpleName(),
                "type",
                Spec.of(kind).toJson(),
                "value",
                Values.toJson(value),
                "bytes",
                Values.written(box::write),
                "length",
                box.getBinaryLength(),
                "hash",
                box.hashCode());
        if (box instanceof NormalizableKey<?> key) {
          line.put("keyLength", key.getMaxNormalizedKeyLen());
          line.put(
              "keys",
              List.of(
                  Values.key(3, segment -> key.copyNormalizedKey(segment, 0, 3)),
                  Values.key(10, segment -> key.copyNormalizedKey(segment, 0, 10))));
        }
        lines.add(line);
      }
    }
    return lines;
  }
}
