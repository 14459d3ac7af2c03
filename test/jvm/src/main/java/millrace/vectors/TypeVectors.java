package millrace.vectors;

import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.typeutils.base.IntSerializer;
import org.apache.flink.table.api.TableException;
import org.apache.flink.table.api.ValidationException;
import org.apache.flink.table.types.logical.RawType;
import org.apache.flink.table.types.logical.utils.LogicalTypeParser;

/** Type strings, each with what Flink prints for it, or null if Flink refuses it. */
final class TypeVectors {
  private static final List<String> BASIC =
      split(
          """
          CHAR|char(5)|VARCHAR|VARCHAR(2147483647)|String|BINARY|BINARY(3)|VARBINARY
          VARBINARY(007)|BYTES|BOOLEAN|TINYINT|SMALLINT|INT|integer|BIGINT|FLOAT|DOUBLE
          DOUBLE PRECISION|DECIMAL|DEC(5)|NUMERIC(38, 38)|DECIMAL( 1 ,0 )|DATE|TIME|TIME(9)
          TIME WITHOUT TIME ZONE|TIME(3) without time zone|TIMESTAMP|TIMESTAMP(0)
          TIMESTAMP(3) WITHOUT TIME ZONE|TIMESTAMP WITH TIME ZONE|TIMESTAMP(9) WITH TIME ZONE
          TIMESTAMP WITH LOCAL TIME ZONE|TIMESTAMP_LTZ|timestamp_ltz(3)|NULL|DESCRIPTOR|VARIANT
          BITMAP|INTERVAL YEAR(4) TO MONTH|INTERVAL DAY(6) TO SECOND(0)""");

  private static final List<String> OTHERS =
      split(
          """
          |CHAR(0)|CHAR(2147483648)|CHAR()|CHAR(-1)|STRING(5)|DECIMAL(0)|DECIMAL(39)
          DECIMAL(5, 6)|DECIMAL(5,)|TIME(10)|FLOAT(3)|TIME WITH TIME ZONE|TIMESTAMP WITH
          TIMESTAMP WITHOUT LOCAL TIME ZONE|TIMESTAMP_LTZ WITH TIME ZONE|INTERVAL|PRECISION
          INTERVAL YEAR(5)|INTERVAL YEAR(0)|INTERVAL DAY(7)|INTERVAL SECOND(10)|INT NOT
          INT NULL NULL|NULL NULL|NULL NOT NULL|INT ARRAY ARRAY|INT NOT NULL ARRAY NOT NULL
          INT NULL MULTISET NULL|ARRAY|ARRAY<>|ARRAY<INT|ARRAY(INT)|ARRAY<INT>>|MAP<INT>
          MAP<INT, INT, INT>|ROW|ROW<>|ROW()|ROW(a INT>|ROW<a>|ROW<a INT,>|ROW<,a INT>
          ROW<a INT b INT>|ROW<a INT, a INT>|ROW<a INT, A INT>|ROW<date DATE>|ROW<`date` DATE>
          ROW<`` INT>|ROW<` ` INT>|ROW<1a INT>|ROW<a1-$'b INT>|ROW<a INT ''>
          ROW<`a``b` INT 'it''s'>|ROW<`a`INT NOT NULL 'x'>|ROW<__proto__ INT, `%s` INT>
          ROW<a\u00a0b INT>|ROW<a\u2003INT>|\tINT\r|ROW<`\ud800` INT '\udc00'>
          ROW<a INT 'x' 'y'>|ROW<a INT 'x>|Money|db.Money NOT NULL|cat.`d.b`.Money ARRAY
          a.b.c.d|a.|a.INT|``|ARRAY<Money>|MAP<a.b, `c`>|STRUCTURED<'a.B'>|STRUCTURED<'a.B', >
          STRUCTURED<'a.B$C', x INT 'y', z DATE> NOT NULL|STRUCTURED<'a b'>
          STRUCTURED<'a', x INT, x INT>|STRUCTURED<'a.int'>|STRUCTURED<''>|STRUCTURED<a>|RAW
          RAW('a')|RAW(a, b)|LEGACY('DECIMAL', 'DECIMAL')|LEGACY('a', 'INT')
          LEGACY('STRUCTURED_TYPE', 'ROW<f0 INT>') NOT NULL
          LEGACY('RAW', 'ANY<java.lang.Object>')|LEGACY('RAW')""");

  private static List<String> split(String text) {
    return List.of(text.split("[|\n]"));
  }

  private static String printed(String text) {
    try {
      var type = LogicalTypeParser.parse(text, TypeVectors.class.getClassLoader());
      try {
        return type.asSerializableString();
      } catch (TableException unresolved) {
        return type.asSummaryString();
      }
    } catch (ValidationException | TableException refused) {
      return null;
    }
  }

  private static String random(Samples samples, int depth) {
    var forms =
        List.of(
            "?", "ARRAY<?>", "multiset < ? >", "MAP<?,?>", "ROW<a ?, `b c` ? 'note'>", "ROW(x ?)");
    var text = new StringBuilder();
    for (char unit : (depth == 0 ? samples.pick(BASIC) : samples.pick(forms)).toCharArray()) {
      text.append(unit == '?' ? random(samples, depth - 1) : unit);
    }
    return text
        + samples.pick(
            List.of(
                "", "", "", "", "", " NOT NULL", " null", " ARRAY", " NOT NULL MULTISET NOT NULL"));
  }

  static List<Object> all() {
    var samples = new Samples();
    var texts = new ArrayList<>(BASIC);
    texts.addAll(OTHERS);
    texts.add(
        new RawType<>(Integer.class, IntSerializer.INSTANCE).asSerializableString() + " not null");
    var units = List.of("YEAR", "MONTH", "DAY", "HOUR", "MINUTE", "SECOND");
    for (var from : units) {
      for (var digits : List.of("", "(3)")) {
        texts.add("INTERVAL " + from + digits);
        for (var to : units)
          texts.addAll(
              List.of(
                  "INTERVAL " + from + digits + " TO " + to,
                  "INTERVAL " + from + digits + " TO " + to + "(1)"));
      }
    }
    for (int i = 0; i < 150; i++) texts.add(random(samples, 1 + i % 3));
    return texts.stream()
        .<Object>map(text -> Json.object("text", text, "printed", printed(text)))
        .toList();
  }
}
