package millrace.vectors;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.apache.flink.api.java.tuple.Tuple;
import org.apache.flink.types.Row;
import org.apache.flink.types.RowKind;

/**
 * Edge values and seeded random ones. It uses only those methods of Random whose results Java
 * specifies.
 */
final class Samples {
  static final List<Spec> SCALARS =
      Stream.concat(
              Stream.of(
                      "boolean tinyint smallint int safeInt bigint float double string bytes date time timestamp instant"
                          .split(" "))
                  .map(Spec::of),
              Stream.of(Spec.decimal(38, 4), Spec.decimal(9, 0), Spec.decimal(18, 18)))
          .toList();

  private static final long SAFE = (1L << 53) - 1;
  private static final long LAST_MILLISECOND = 8_640_000_000_000_000L;
  private static final char[] UNITS = {
    0, 1, 'a', 0x7f, 0x80, 0xe9, 0xff, 0x1fff, 0x2000, 0x3fff, 0x4000, 0xd800, 0xdbff, 0xdc00,
    0xdfff, 0xfeff, 0xfffd, 0xffff
  };

  final Random random = new Random(1);

  <T> T pick(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }

  /**
   * Parsing bytes makes a new object, which Flink writes in the long form even if it is 0, 1 or 10.
   */
  private static BigDecimal decimal(BigInteger unscaled, Spec spec) {
    return new BigDecimal(new BigInteger(unscaled.toByteArray()), spec.scale());
  }

  private static List<?> edges(Spec spec) {
    var largest = BigInteger.TEN.pow(spec.precision()).subtract(BigInteger.ONE);
    return switch (spec.kind()) {
      case "boolean" -> List.of(false, true);
      case "tinyint" -> List.of(Byte.MIN_VALUE, (byte) -1, (byte) 0, Byte.MAX_VALUE);
      case "smallint" -> List.of(Short.MIN_VALUE, (short) -1, (short) 0, Short.MAX_VALUE);
      case "int" -> List.of(Integer.MIN_VALUE, -1, 0, 1, 42, Integer.MAX_VALUE);
      case "safeInt" -> List.of(-SAFE, -(1L << 32), -1L, 0L, 1L << 31, 1L << 32, SAFE);
      case "bigint" -> List.of(Long.MIN_VALUE, -1L, 0L, SAFE + 2, Long.MAX_VALUE);
      case "float" ->
          List.of(Float.NaN, -0f, 0f, 0.1f, Float.MIN_VALUE, -Float.MAX_VALUE, 1 / 0f, -1 / 0f);
      case "double" ->
          List.of(Double.NaN, -0d, 0d, 0.1, Double.MIN_VALUE, -Double.MAX_VALUE, 1 / 0d, -1 / 0d);
      case "decimal" ->
          Stream.concat(
                  Stream.of(
                          0L,
                          1L,
                          10L,
                          -1L,
                          127L,
                          128L,
                          -128L,
                          -129L,
                          32768L,
                          (1L << 47) - 1,
                          1L << 47,
                          -(1L << 47) - 1)
                      .map(BigInteger::valueOf),
                  Stream.of(largest, largest.negate()))
              .filter(unscaled -> unscaled.abs().compareTo(largest) <= 0)
              .map(unscaled -> decimal(unscaled, spec))
              .toList();
      case "string" ->
          Stream.concat(
                  Stream.of(
                      "",
                      "a\0",
                      "\ud83d\ude00",
                      "\ude00\ud83d",
                      "x".repeat(126),
                      "x".repeat(127),
                      "x".repeat(128),
                      "y".repeat(60) + "\u00e9",
                      "\ufeff" + "z".repeat(60),
                      new String(UNITS)),
                  new String(UNITS).chars().mapToObj(unit -> String.valueOf((char) unit)))
              .toList();
      case "bytes" ->
          List.of(
              new byte[0], new byte[1], new byte[] {127}, new byte[] {-128}, new byte[] {-1, 0});
      case "date" ->
          List.of(
              LocalDate.MIN,
              LocalDate.MAX,
              LocalDate.of(-1, 12, 31),
              LocalDate.of(0, 1, 1),
              LocalDate.of(2024, 2, 29),
              LocalDate.of(10000, 1, 1));
      case "time" ->
          List.of(LocalTime.MIN, LocalTime.MAX, LocalTime.NOON, LocalTime.of(1, 2, 3, 4000));
      case "timestamp" ->
          List.of(LocalDateTime.MIN, LocalDateTime.MAX, LocalDateTime.of(1970, 1, 1, 0, 0));
      case "instant" ->
          Stream.of(-LAST_MILLISECOND, -1001L, -1L, 0L, 999L, LAST_MILLISECOND)
              .map(Instant::ofEpochMilli)
              .toList();
      default -> List.of();
    };
  }

  /** Null if the type allows it, every edge value, then `count` random ones. */
  List<Object> of(Spec spec, int count) {
    var values = new ArrayList<Object>(edges(spec));
    if (spec.nullable()) values.add(0, null);
    for (int i = 0; i < count; i++) values.add(fresh(spec));
    return values;
  }

  /** Often one of the first edge values, so that keys tie and later keys get to decide. */
  private Object part(Spec spec) {
    var edges = edges(spec);
    if (spec.nullable() && random.nextInt(4) == 0) return null;
    return !edges.isEmpty() && random.nextBoolean() ? pick(edges.subList(0, 2)) : fresh(spec);
  }

  private long bits(int most) {
    return random.nextLong() >> (64 - most + random.nextInt(most));
  }

  private Object fresh(Spec spec) {
    var parts = spec.parts();
    int size = random.nextInt(5);
    switch (spec.kind()) {
      case "string":
        var text = new StringBuilder();
        for (int bound = pick(List.of(0x80, 0x3000, 0x10000)); text.length() < 2 * size; )
          text.append((char) random.nextInt(bound));
        return text.toString();
      case "bytes":
        var bytes = new byte[3 * size];
        random.nextBytes(bytes);
        return bytes;
      case "decimal":
        var digits = new StringBuilder(random.nextBoolean() ? "-" : "");
        for (int left = random.nextInt(spec.precision()); left >= 0; left--)
          digits.append(random.nextInt(10));
        return decimal(new BigInteger(digits.toString()), spec);
      case "array":
        return Stream.generate(() -> parts.get(0)).limit(size).map(this::part).toList();
      case "map":
        var map = new LinkedHashMap<Object, Object>();
        for (int i = 0; i < size; i++) map.put(part(parts.get(0)), part(parts.get(1)));
        return map;
      case "tuple":
        var tuple = Tuple.newInstance(parts.size());
        spec.positions().forEach(i -> tuple.setField(part(parts.get(i)), i));
        return tuple;
      case "row":
        return Row.ofKind(
            pick(List.of(RowKind.values())), parts.stream().map(this::part).toArray());
      default:
        return fixedLength(spec.kind());
    }
  }

  private Object fixedLength(String kind) {
    return switch (kind) {
      case "boolean" -> random.nextBoolean();
      case "tinyint" -> (byte) bits(8);
      case "smallint" -> (short) bits(16);
      case "int" -> (int) bits(32);
      case "safeInt" -> bits(53);
      case "bigint" -> bits(64);
      case "float" -> Float.intBitsToFloat(random.nextInt());
      case "double" -> Double.longBitsToDouble(random.nextLong());
      case "date" -> LocalDate.ofEpochDay(bits(24));
      case "time" ->
          LocalTime.ofSecondOfDay(random.nextInt(86_400))
              .withNano(random.nextInt(1000) * pick(List.of(0, 1, 1000, 1_000_000)));
      case "timestamp" ->
          LocalDateTime.of((LocalDate) fixedLength("date"), (LocalTime) fixedLength("time"));
      case "instant" -> Instant.ofEpochMilli(bits(50));
      default -> throw new IllegalArgumentException(kind);
    };
  }
}
