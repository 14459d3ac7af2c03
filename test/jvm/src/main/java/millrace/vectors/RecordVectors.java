package millrace.vectors;

import static millrace.vectors.Spec.of;

import java.io.IOException;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
import org.apache.flink.api.common.typeutils.base.BigDecSerializer;
import org.apache.flink.runtime.state.KeyGroupRangeAssignment;
import org.apache.flink.types.Row;

/** Serialized bytes and key groups. */
final class RecordVectors {
  private static List<Spec> composites() {
    var string = of("string");
    var integer = of("int");
    var specs =
        new ArrayList<>(
            List.of(
                of("tuple"),
                of("row"),
                of("array", of("tuple")),
                of("array", string.orNull()),
                of("array", of("array", integer.orNull()).orNull()),
                of("map", string.orNull(), of("double").orNull()),
                of("map", integer.orNull(), of("array", of("date"))),
                of("map", of("date"), string),
                of("tuple", integer, of("bigint"), of("instant").orNull()),
                of(
                        "tuple",
                        string.orNull(),
                        integer.orNull(),
                        of("row", of("time"), of("array", integer)))
                    .orNull(),
                of(
                        "row",
                        of("row", integer.orNull()).orNull(),
                        of("map", string, of("array", integer)),
                        of("tuple", string, integer))
                    .orNull(),
                of("row", of("bytes"), of("array", of("bytes").orNull())),
                of("row", Samples.SCALARS.stream().map(Spec::orNull).toArray(Spec[]::new)),
                of(
                    "tuple",
                    Samples.SCALARS.stream()
                        .filter(spec -> !spec.kind().equals("bytes"))
                        .map(Spec::orNull)
                        .toArray(Spec[]::new))));
    // On either side of where the mask grows by a byte.
    for (int arity : new int[] {6, 7, 14, 15}) {
      specs.add(of("row", Collections.nCopies(arity, of("tinyint").orNull()).toArray(Spec[]::new)));
    }
    return specs;
  }

  static List<Object> records() throws IOException {
    var samples = new Samples();
    var lines = new ArrayList<Object>();
    var scalars = Samples.SCALARS.stream().flatMap(spec -> Stream.of(spec, spec.orNull()));
    for (var spec : Stream.concat(scalars, composites().stream()).toList()) {
      var serializer = spec.serializer();
      var inRow = of("row", spec).serializer();
      var cases = new ArrayList<Object>();
      for (var value : samples.of(spec, spec.nullable() && spec.parts().isEmpty() ? 2 : 16)) {
        var vector =
            Json.object(
                "value",
                Values.toJson(value),
                "bytes",
                Values.written(out -> serializer.serialize(value, out)));
        if (Samples.SCALARS.stream().anyMatch(scalar -> scalar.kind().equals(spec.kind()))) {
          vector.put(
              "row", Values.written(out -> inRow.serialize(Row.of(new Object[] {value}), out)));
        }
        // A byte array hashes by identity, so Flink takes none for a key. Its content is the
        // nearest thing.
        var key = value instanceof byte[] bytes ? (Object) Arrays.hashCode(bytes) : value;
        if (key != null) {
          vector.put(
              "keyGroups",
              Stream.of(128, 32_768, 7)
                  .map(most -> KeyGroupRangeAssignment.assignToKeyGroup(key, most))
                  .toList());
        }
        cases.add(vector);
      }
      lines.add(
          Json.object("type", spec.toJson(), "length", serializer.getLength(), "cases", cases));
    }
    return lines;
  }

  /**
   * Bytes that only Flink writes: the short headers of three constants, and scales that are not the
   * type's.
   */
  static List<Object> decimals() throws IOException {
    var lines = new ArrayList<Object>();
    for (var value :
        List.of(
            BigDecimal.ZERO,
            BigDecimal.ONE,
            BigDecimal.TEN,
            new BigDecimal("0.1"),
            new BigDecimal("1.0"),
            new BigDecimal("0.00"),
            new BigDecimal("-12E+3"),
            new BigDecimal("7." + "0".repeat(60)),
            new BigDecimal(BigInteger.TEN, 4))) {
      var bytes = Values.written(out -> BigDecSerializer.INSTANCE.serialize(value, out));
      lines.add(
          Json.object(
              "value", value.setScale(4).toPlainString(), "scale", value.scale(), "bytes", bytes));
    }
    return lines;
  }
}
