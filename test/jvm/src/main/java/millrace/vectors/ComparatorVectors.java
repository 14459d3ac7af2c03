package millrace.vectors;

import static millrace.vectors.Spec.of;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.flink.api.common.typeutils.TypeComparator;
import org.apache.flink.api.java.typeutils.runtime.RowComparator;
import org.apache.flink.api.java.typeutils.runtime.TupleComparatorBase;

/** Orders, hashes and normalized keys. */
final class ComparatorVectors {
  private static final List<Integer> SLOTS = List.of(1, 3, 5, 9, 16);
  private final Samples samples = new Samples();
  private final List<Object> lines = new ArrayList<>();

  static List<Object> all() throws Exception {
    var vectors = new ComparatorVectors();
    for (var spec : Samples.SCALARS) {
      vectors.add(spec, Json.object("descending", false), spec.comparator(true, false));
      vectors.add(
          spec.orNull(), Json.object("descending", true), spec.orNull().comparator(false, false));
    }
    for (var kind : List.of("tuple", "row")) {
      // Flink takes null for a key only in a Row.
      var flag = kind.equals("row") ? of("boolean").orNull() : of("boolean");
      var wide =
          of(kind, of("int"), of("string"), of("double"), of("date"), flag, of("array", of("int")));
      for (var keys :
          List.of("0", "0 3", "-3 -0", "4 -0 3", "1 0", "0 1 3", "2 0", "4 2 0", "-1 -4 0"))
        vectors.add(wide, keys);
      vectors.add(
          of(
              kind,
              of("tinyint"),
              of("tuple", of("boolean"), of("bigint")),
              of("row", of("time").orNull())),
          "1 2 0");
      vectors.add(of(kind, of("boolean"), Spec.decimal(5, 2)), "0 1");
    }
    // More keys than there are salts.
    var longRow = of("row", Collections.nCopies(34, of("boolean")).toArray(Spec[]::new));
    vectors.add(
        longRow, String.join(" ", IntStream.range(0, 34).mapToObj(String::valueOf).toList()));
    return vectors.lines;
  }

  /** `keys` are positions, with a minus for descending. */
  private void add(Spec spec, String keys) throws Exception {
    var words = List.of(keys.split(" "));
    var positions = words.stream().mapToInt(word -> Math.abs(Integer.parseInt(word))).toArray();
    var ascending = words.stream().map(word -> !word.startsWith("-")).toList();
    var json =
        IntStream.range(0, positions.length)
            .mapToObj(i -> Json.object("field", positions[i], "descending", !ascending.get(i)));
    add(spec, Json.object("keys", json.toList()), spec.comparator(positions, ascending));
  }

  /** Flink has no accessor for this. */
  private static int leadingKeys(TypeComparator<?> comparator) throws ReflectiveOperationException {
    var owner =
        comparator instanceof RowComparator ? RowComparator.class : TupleComparatorBase.class;
    if (!owner.isInstance(comparator)) return comparator.supportsNormalizedKey() ? 1 : 0;
    var field = owner.getDeclaredField("numLeadingNormalizableKeys");
    field.setAccessible(true);
    return field.getInt(comparator);
  }

  private void add(Spec spec, Map<String, Object> options, TypeComparator<Object> comparator)
      throws Exception {
    var values = samples.of(spec, spec.parts().isEmpty() ? 6 : 10);
    var cases = new ArrayList<Object>();
    for (var value : values) cases.add(describe(comparator, value, values));
    var line =
        Json.object(
            "type",
            spec.toJson(),
            "options",
            options,
            "leadingKeys",
            leadingKeys(comparator),
            "cases",
            cases);
    if (comparator.supportsNormalizedKey()) {
      var prefixOnly = SLOTS.stream().map(comparator::isNormalizedKeyPrefixOnly).toList();
      line.put(
          "key",
          Json.object(
              "length",
              comparator.getNormalizeKeyLen(),
              "inverts",
              comparator.invertNormalizedKey(),
              "slots",
              SLOTS,
              "prefixOnly",
              prefixOnly));
    }
    lines.add(line);
  }

  private static Object describe(
      TypeComparator<Object> comparator, Object value, List<Object> others) throws IOException {
    var signs = new StringBuilder();
    for (var other : others)
      signs.append("<=>".charAt(Integer.signum(comparator.compare(value, other)) + 1));
    var referenced = comparator.duplicate();
    referenced.setReference(others.get(0));
    comparator.setReference(value);
    var extracted = new Object[comparator.getFlatComparators().length];
    comparator.extractKeys(value, extracted, 0);
    var keys = new ArrayList<String>();
    for (int slot : comparator.supportsNormalizedKey() ? SLOTS : List.<Integer>of()) {
      keys.add(Values.key(slot, segment -> comparator.putNormalizedKey(value, segment, 0, slot)));
    }
    return Json.object(
        "value",
        Values.toJson(value),
        "hash",
        comparator.hash(value),
        "order",
        signs.toString(),
        "toFirst",
        Integer.signum(comparator.compareToReference(referenced)),
        "extracted",
        Values.toJson(Arrays.asList(extracted)),
        "keys",
        keys);
  }
}
