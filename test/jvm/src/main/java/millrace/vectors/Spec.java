package millrace.vectors;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.flink.api.common.serialization.SerializerConfigImpl;
import org.apache.flink.api.common.typeinfo.AtomicType;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.common.typeutils.TypeComparator;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.apache.flink.api.common.typeutils.base.ListSerializer;
import org.apache.flink.api.common.typeutils.base.MapSerializer;
import org.apache.flink.api.java.tuple.Tuple;
import org.apache.flink.api.java.typeutils.runtime.NullAwareComparator;
import org.apache.flink.api.java.typeutils.runtime.NullableSerializer;
import org.apache.flink.api.java.typeutils.runtime.RowComparator;
import org.apache.flink.api.java.typeutils.runtime.RowSerializer;
import org.apache.flink.api.java.typeutils.runtime.Tuple0Serializer;
import org.apache.flink.api.java.typeutils.runtime.TupleComparator;
import org.apache.flink.api.java.typeutils.runtime.TupleSerializer;

/**
 * A Millrace type, and the serializer and comparator that Flink has for it. Row fields are named by
 * position.
 */
@SuppressWarnings({"rawtypes", "unchecked"})
record Spec(String kind, boolean nullable, int precision, int scale, List<Spec> parts) {
  static Spec of(String kind, Spec... parts) {
    return new Spec(kind, false, 0, 0, List.of(parts));
  }

  static Spec decimal(int precision, int scale) {
    return new Spec("decimal", false, precision, scale, List.of());
  }

  Spec orNull() {
    return new Spec(kind, true, precision, scale, parts);
  }

  /** Reads the type of a serializer snapshot. */
  static Spec fromJson(Object value) {
    var json = (Map<String, Object>) value;
    var parts = new ArrayList<Spec>();
    for (var name : List.of("element", "key", "value"))
      if (json.containsKey(name)) parts.add(fromJson(json.get(name)));
    for (var element : (List) json.getOrDefault("elements", List.of()))
      parts.add(fromJson(element));
    for (var field : (List<Map>) json.getOrDefault("fields", List.of()))
      parts.add(fromJson(field.get("type")));
    return new Spec(
        (String) json.get("kind"),
        (Boolean) json.get("nullable"),
        (Integer) json.getOrDefault("precision", 0),
        (Integer) json.getOrDefault("scale", 0),
        parts);
  }

  Object toJson() {
    var json = Json.object("kind", kind, "nullable", nullable);
    var inner = parts.stream().map(Spec::toJson).toList();
    switch (kind) {
      case "decimal" -> json.putAll(Json.object("precision", precision, "scale", scale));
      case "array" -> json.put("element", inner.get(0));
      case "map" -> json.putAll(Json.object("key", inner.get(0), "value", inner.get(1)));
      case "tuple" -> json.put("elements", inner);
      case "row" ->
          json.put(
              "fields",
              positions()
                  .mapToObj(i -> Json.object("name", "f" + i, "type", inner.get(i)))
                  .toList());
      default -> {}
    }
    return json;
  }

  IntStream positions() {
    return IntStream.range(0, parts.size());
  }

  private TypeInformation information() {
    return switch (kind) {
      case "boolean" -> Types.BOOLEAN;
      case "tinyint" -> Types.BYTE;
      case "smallint" -> Types.SHORT;
      case "int" -> Types.INT;
      case "bigint", "safeInt" -> Types.LONG;
      case "float" -> Types.FLOAT;
      case "double" -> Types.DOUBLE;
      case "decimal" -> Types.BIG_DEC;
      case "string" -> Types.STRING;
      case "bytes" -> Types.PRIMITIVE_ARRAY(Types.BYTE);
      case "date" -> Types.LOCAL_DATE;
      case "time" -> Types.LOCAL_TIME;
      case "timestamp" -> Types.LOCAL_DATE_TIME;
      case "instant" -> Types.INSTANT;
      default -> throw new IllegalArgumentException(kind + " is not a basic type");
    };
  }

  /** Flink itself decides whether a nullable type needs a flag. */
  TypeSerializer<Object> serializer() {
    return nullable
        ? NullableSerializer.wrapIfNullIsNotSupported(bareSerializer(), false)
        : bareSerializer();
  }

  private TypeSerializer[] partSerializers() {
    return parts.stream()
        .map(kind.equals("row") ? Spec::bareSerializer : Spec::serializer)
        .toArray(TypeSerializer[]::new);
  }

  private TypeSerializer bareSerializer() {
    return switch (kind) {
      case "array" -> new ListSerializer(parts.get(0).serializer());
      case "map" -> new MapSerializer(parts.get(0).serializer(), parts.get(1).bareSerializer());
      case "row" -> new RowSerializer(partSerializers());
      case "tuple" ->
          parts.isEmpty()
              ? Tuple0Serializer.INSTANCE
              : new TupleSerializer(Tuple.getTupleClass(parts.size()), partSerializers());
      default -> information().createSerializer(new SerializerConfigImpl());
    };
  }

  /** By all fields. A RowComparator makes its own fields null-aware. */
  TypeComparator<Object> comparator(boolean ascending, boolean inRow) {
    TypeComparator comparator =
        parts.isEmpty()
            ? ((AtomicType) information()).createComparator(ascending, null)
            : comparator(positions().toArray(), positions().mapToObj(i -> ascending).toList());
    return nullable && !inRow ? new NullAwareComparator(comparator, ascending) : comparator;
  }

  TypeComparator<Object> comparator(int[] keys, List<Boolean> ascending) {
    boolean isRow = kind.equals("row");
    var comparators = new TypeComparator[keys.length];
    var orders = new boolean[keys.length];
    for (int i = 0; i < keys.length; i++) {
      orders[i] = ascending.get(i);
      comparators[i] = parts.get(keys[i]).comparator(orders[i], isRow);
    }
    return isRow
        ? (TypeComparator)
            new RowComparator(parts.size(), keys, comparators, partSerializers(), orders)
        : new TupleComparator(keys, comparators, partSerializers());
  }
}
