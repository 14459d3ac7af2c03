package millrace.vectors;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.charset.Charset;
import java.sql.Date;
import java.sql.Time;
import java.sql.Timestamp;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.apache.flink.types.parser.BigDecParser;
import org.apache.flink.types.parser.BigIntParser;
import org.apache.flink.types.parser.BooleanParser;
import org.apache.flink.types.parser.ByteParser;
import org.apache.flink.types.parser.DoubleParser;
import org.apache.flink.types.parser.FieldParser;
import org.apache.flink.types.parser.FloatParser;
import org.apache.flink.types.parser.IntParser;
import org.apache.flink.types.parser.LongParser;
import org.apache.flink.types.parser.ShortParser;
import org.apache.flink.types.parser.SqlDateParser;
import org.apache.flink.types.parser.SqlTimeParser;
import org.apache.flink.types.parser.SqlTimestampParser;
import org.apache.flink.types.parser.StringParser;

/**
 * What the field parsers make of some text. A case is the input, the next position, the state and
 * the value.
 */
@SuppressWarnings({"rawtypes", "unchecked"})
final class ParserVectors {
  private static final String INTEGERS =
      "0|-0|007|-|--1|+1| 1|1 |1.0|1e3|127|128|-128|-129|32767|32768|-32768|-32769"
          + "|2147483647|2147483648|-2147483648|-2147483649"
          + "|999x|9007199254740993|9223372036854775807|9223372036854775808"
          + "|-9223372036854775808|-9223372036854775809"
          + "|-9223372036854775808x|9223372036854775807x|000000000000000000009007199254740993"
          + "|18446744073709551617";
  private static final String FRACTIONS =
      "0|-0|+1.5|.5|5.|.|-|1e|1e+|e1|1E-3|12e2|1.5f|1.5D|1.5x| 1|1\t|1 2|1..2|1e2e3"
          + "|1e2.5|+-1|NaN|-NaN|nan|Infinity|-Infinity|NaNf|1e999"
          + "|1e-999|0e99|4.9e-324|1.00000017881393432617187499|3.4028235e38|0.00001"
          + "|123456789012345678901234567890123456|1e9999999999"
          + "|0x1p3|-0X1.8P-1f|0x.8p1|0x1|0xp1|0x1p-1074|0x1p-1075|0x1.8p-1075|0x1.8p-149"
          + "|0x1.000001p0|0x1.000003p0|0x1.00000000000008001p0";

  private final Samples samples = new Samples();
  private final List<Object> lines = new ArrayList<>();

  static List<Object> all() {
    var vectors = new ParserVectors();
    vectors.add("tinyint", new ByteParser(), INTEGERS, "-01279 ");
    vectors.add("smallint", new ShortParser(), INTEGERS, "-0123789");
    vectors.add("int", new IntParser(), INTEGERS, "-0123789+");
    vectors.add("bigint", new LongParser(), INTEGERS, "-0123789x");
    vectors.add("bigInteger", new BigIntParser(), INTEGERS, "-0123789+");
    vectors.add("float", new FloatParser(), FRACTIONS, "-.0159f");
    vectors.add("double", new DoubleParser(), FRACTIONS, "-.0159d");
    vectors.add("decimal", new BigDecParser(), FRACTIONS, "-.0159e");
    vectors.add("boolean", new BooleanParser(), "true|TRUE|False|0|1|2|01|yes| true|truee", "01t");
    vectors.add(
        "date",
        new SqlDateParser(),
        "2024-02-29|2025-3-4|0001-01-01|9999-12-31|2025-02-30|2025-13-01|2025-01-32"
            + "|2025-00-10|25-03-04|2025/03/04|2025-03-004| 2025-03-04",
        "2-");
    vectors.add(
        "time",
        new SqlTimeParser(),
        "00:00:00|23:59:59|1:2:3|001:02:03|24:00:00|12:00|12:00:00.5| 12:00:00|12:00:00 |::",
        "x:");
    vectors.add(
        "timestamp",
        new SqlTimestampParser(),
        "2025-03-04 13:45:00|2025-3-4 1:2:3.5|1970-01-01 00:00:00.123456789|2025-03-04"
            + " 13:45:00.1234567890|2025-03-04 13:45:00.|2025-03-04T13:45:00|2025-03-04|2025-03-04"
            + " 13:45|2025-02-30 00:00:00|2025-03-04 13:45:00 ",
        "2- :");
    var strings =
        "a|\u00e9\u20ac\ud83d\ude00|\ufeffa|\"a,b\"|\"\"|\"|\"a|\"a\"b|a\"b\"|\"a\\\"b\"|\"a\\\"|"
            + " \"a\"";
    vectors.add("string", new StringParser(), strings, "a\"\\,;#");
    var quoting = new StringParser();
    quoting.enableQuotedStringParsing((byte) '"');
    vectors.add("quoted", quoting, strings, "a\"\"\\,;#");
    return vectors.lines;
  }

  /** Every byte in each charset, and UTF-8 that is not valid. */
  static List<Object> charsets() {
    var bytes = new byte[255];
    for (int i = 0; i < bytes.length; i++) bytes[i] = (byte) (i + 1);
    var lines = new ArrayList<Object>();
    for (var charset : List.of("UTF-8", "US-ASCII", "ISO-8859-1", "windows-1252", "ISO-8859-15")) {
      var parser = new StringParser();
      parser.setCharset(Charset.forName(charset));
      parser.resetErrorStateAndParse(bytes, 0, bytes.length, new byte[1], "");
      lines.add(
          Json.object(
              "charset", charset, "bytes", Values.toJson(bytes), "value", parser.getLastResult()));
    }
    return lines;
  }

  private static Object toJson(Object value) {
    if (value instanceof BigInteger) return value.toString();
    if (value instanceof Date date) return Values.toJson(date.toLocalDate());
    if (value instanceof Time time) return Values.toJson(time.toLocalTime());
    if (value instanceof Timestamp timestamp) return Values.toJson(timestamp.toLocalDateTime());
    if (!(value instanceof BigDecimal decimal)) return Values.toJson(value);
    // As a DECIMAL(38, 4), or null if it is none.
    var shortest = decimal.stripTrailingZeros();
    return shortest.scale() > 4 || shortest.precision() - shortest.scale() > 34
        ? null
        : shortest.setScale(4).toPlainString();
  }

  private void add(String name, FieldParser parser, String edges, String alphabet) {
    var fields = new ArrayList<>(List.of(("|" + edges).split("\\|")));
    for (int i = 0; i < 25; i++) {
      var field = new StringBuilder();
      for (int left = samples.random.nextInt(6); left >= 0; left--)
        field.append(alphabet.charAt(samples.random.nextInt(alphabet.length())));
      fields.add(field.toString());
    }
    for (var delimiter : List.of(",", ";#;")) {
      var cases = new ArrayList<Object>();
      for (var field : fields) {
        var tails =
            delimiter.length() == 1
                ? List.of("")
                : List.of(delimiter + "9", samples.pick(List.of(delimiter, ";#")));
        for (var tail : tails) {
          // The field starts at 1, and a semicolon past the limit must not complete a delimiter.
          var bytes = ("9" + field + tail + ";").getBytes(UTF_8);
          int next =
              parser.resetErrorStateAndParse(
                  bytes, 1, bytes.length - 1, delimiter.getBytes(UTF_8), parser.createValue());
          cases.add(
              Arrays.asList(
                  field + tail,
                  next,
                  parser.getErrorState().name(),
                  next < 0 ? null : toJson(parser.getLastResult())));
        }
      }
      lines.add(Json.object("name", name, "delimiter", delimiter, "cases", cases));
    }
  }
}
