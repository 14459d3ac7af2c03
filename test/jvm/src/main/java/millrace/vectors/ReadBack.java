package millrace.vectors;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import org.apache.flink.core.memory.DataInputDeserializer;
import org.apache.flink.table.types.logical.utils.LogicalTypeParser;
import org.apache.flink.types.StringValue;

/**
 * Has Flink read what Millrace wrote: for each line of JSON on standard input, prints one with what
 * it found.
 */
public final class ReadBack {
  public static void main(String[] args) throws Exception {
    var lines = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    for (var line = lines.readLine(); line != null; line = lines.readLine()) {
      var request = Json.read(line);
      if (request.get("typeString") instanceof String text) {
        var type = LogicalTypeParser.parse(text, ReadBack.class.getClassLoader());
        System.out.println(Json.write(Json.object("printed", type.asSerializableString())));
        continue;
      }
      var input = new DataInputDeserializer(Values.HEX.parseHex((String) request.get("bytes")));
      Object value;
      if (request.containsKey("type")) {
        value = Spec.fromJson(request.get("type")).serializer().deserialize(input);
      } else {
        var text = new StringValue();
        text.read(input);
        value = text.getValue();
      }
      System.out.println(
          Json.write(Json.object("value", Values.toJson(value), "unread", input.available())));
    }
  }
}
