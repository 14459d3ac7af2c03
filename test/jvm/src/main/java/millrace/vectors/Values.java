package millrace.vectors;

import java.io.IOException;
import java.math.BigDecimal;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.apache.flink.api.java.tuple.Tuple;
import org.apache.flink.core.memory.DataOutputSerializer;
import org.apache.flink.core.memory.MemorySegment;
import org.apache.flink.core.memory.MemorySegmentFactory;
import org.apache.flink.types.Row;

/** Values as JSON that loses nothing. test/types/vectors.ts reads it. */
final class Values {
  static final HexFormat HEX = HexFormat.of();

  interface Writing<Target> {
    void to(Target target) throws IOException;
  }

  static String written(Writing<DataOutputSerializer> writing) throws IOException {
    var output = new DataOutputSerializer(16);
    writing.to(output);
    return HEX.formatHex(output.getCopyOfBuffer());
  }

  /**
   * The slot starts as zeros, because Flink does not pad the key of a decimal, a tuple or a row.
   */
  static String key(int length, Writing<MemorySegment> writing) throws IOException {
    var slot = new byte[length];
    writing.to(MemorySegmentFactory.wrap(slot));
    return HEX.formatHex(slot);
  }

  static Object toJson(Object value) {
    if (value instanceof Long) return value.toString();
    // Bits, because the JDK's releases print some floating-point numbers differently.
    if (value instanceof Float number) return toJson(number.doubleValue());
    if (value instanceof Double number) return HEX.toHexDigits(Double.doubleToLongBits(number));
    if (value instanceof BigDecimal decimal) return decimal.toPlainString();
    if (value instanceof byte[] bytes) return HEX.formatHex(bytes);
    if (value instanceof Instant instant) return instant.toEpochMilli();
    if (value instanceof LocalDateTime both)
      return toJson(both.toLocalDate()) + "T" + toJson(both.toLocalTime());
    if (value instanceof LocalDate date) {
      var year = date.getYear() >= 0 && date.getYear() <= 9999 ? "%04d" : "%+07d";
      return (year + "-%02d-%02d")
          .formatted(date.getYear(), date.getMonthValue(), date.getDayOfMonth());
    }
    if (value instanceof LocalTime time)
      return time.toString().length() == 5 ? time + ":00" : time.toString();
    if (value instanceof List<?> list) return list.stream().map(Values::toJson).toList();
    if (value instanceof Map<?, ?> map) {
      return map.entrySet().stream()
          .map(entry -> toJson(Arrays.asList(entry.getKey(), entry.getValue())))
          .toList();
    }
    if (value instanceof Tuple tuple) return fields(tuple.getArity(), tuple::getField);
    if (value instanceof Row row) {
      return Json.object(
          "kind", row.getKind().name(), "fields", fields(row.getArity(), row::getField));
    }
    return value;
  }

  private static Object fields(int arity, IntFunction<Object> field) {
    return toJson(IntStream.range(0, arity).mapToObj(field).toList());
  }
}
