package millrace.vectors;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/**
 * Writes what Flink does with edge and random values into the folder that is its argument, as JSON
 * Lines.
 */
public final class WriteVectors {
  public static void main(String[] args) throws Exception {
    var folder = Files.createDirectories(Path.of(args[0]));
    write(folder, "records", RecordVectors.records());
    write(folder, "decimals", RecordVectors.decimals());
    write(folder, "comparators", ComparatorVectors.all());
    write(folder, "values", MutableVectors.all());
    write(folder, "types", TypeVectors.all());
    write(folder, "parsers", ParserVectors.all());
    write(folder, "charsets", ParserVectors.charsets());
  }

  private static void write(Path folder, String name, List<Object> lines) throws Exception {
    var text = new StringBuilder();
    for (var line : lines) text.append(Json.write(line)).append('\n');
    Files.writeString(folder.resolve(name + ".jsonl"), text);
  }
}
