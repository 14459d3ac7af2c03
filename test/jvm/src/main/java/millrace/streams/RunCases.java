package millrace.streams;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import java.util.stream.StreamSupport;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.streaming.api.windowing.windows.Window;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/**
 * Runs the cases of test/streaming/cases.ts on a local Flink. A line of input is a kind, a size, a
 * slide, an offset, a lateness and then items: key:time:id for a record and w:time for a watermark.
 * A line of output is that case's results, a bar, and the ids of its late records.
 */
public final class RunCases {
  private static final int CASES_PER_JOB = 40;
  private static final OutputTag<String> LATE = new OutputTag<>("late", Types.STRING);
  private static final Map<String, List<String>> OUTPUTS = new ConcurrentHashMap<>();

  public static void main(String[] arguments) throws Exception {
    List<String> cases = new BufferedReader(new InputStreamReader(System.in)).lines().toList();
    for (int from = 0; from < cases.size(); from += CASES_PER_JOB) {
      Configuration settings = Configuration.fromMap(Map.of("rest.bind-address", "127.0.0.1", "jobmanager.bind-host", "127.0.0.1", "taskmanager.bind-host", "127.0.0.1"));
      StreamExecutionEnvironment environment = StreamExecutionEnvironment.createLocalEnvironment(1, settings);
      for (int index = from; index < Math.min(cases.size(), from + CASES_PER_JOB); index++) {
        addCase(environment, index, cases.get(index).split(" "));
      }
      environment.execute();
    }
    for (int index = 0; index < cases.size(); index++) {
      System.out.println(outputOf("results " + index) + "|" + outputOf("late " + index));
    }
  }

  private static String outputOf(String name) {
    return String.join(" ", OUTPUTS.getOrDefault(name, List.of()));
  }

  private static void keep(DataStream<String> stream, String name) {
    stream.filter(line -> OUTPUTS.computeIfAbsent(name, unused -> new ArrayList<>()).add(line)).sinkTo(new DiscardingSink<>());
  }

  private static String part(String item, int index) {
    return item.split(":")[index];
  }

  private static void addCase(StreamExecutionEnvironment environment, int index, String[] words) {
    Duration[] times = Arrays.stream(words, 1, 5).map(word -> Duration.ofMillis(Long.parseLong(word))).toArray(Duration[]::new);
    WatermarkStrategy<String> markers =
        WatermarkStrategy.<String>forGenerator(context -> new Markers()).withTimestampAssigner((item, unused) -> Long.parseLong(part(item, 1)));
    KeyedStream<String, String> keyed =
        environment
            .fromData(Arrays.copyOfRange(words, 5, words.length))
            .assignTimestampsAndWatermarks(markers)
            .filter(item -> !item.startsWith("w:"))
            .keyBy(item -> part(item, 0), Types.STRING);
    if (words[0].equals("timers")) {
      keep(keyed.process(new Timers()), "results " + index);
    } else if (words[0].equals("count")) {
      keep(keyed.countWindow(times[0].toMillis()).process(new ListIds<>(), Types.STRING), "results " + index);
    } else {
      WindowAssigner<Object, TimeWindow> assigner =
          switch (words[0]) {
            case "tumbling" -> TumblingEventTimeWindows.of(times[0], times[2]);
            case "sliding" -> SlidingEventTimeWindows.of(times[0], times[1], times[2]);
            default -> EventTimeSessionWindows.withGap(times[0]);
          };
      SingleOutputStreamOperator<String> results =
          keyed.window(assigner).allowedLateness(times[3]).sideOutputLateData(LATE).process(new ListIds<>(), Types.STRING);
      keep(results, "results " + index);
      keep(results.getSideOutput(LATE).map(item -> part(item, 2), Types.STRING), "late " + index);
    }
  }

  private static final class Markers implements WatermarkGenerator<String> {
    @Override
    public void onEvent(String item, long time, WatermarkOutput output) {
      if (item.startsWith("w:")) output.emitWatermark(new Watermark(time));
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {}
  }

  /** Ids rise with arrival. They are sorted because Flink gives those of merged sessions in no fixed order. */
  private static final class ListIds<W extends Window> extends ProcessWindowFunction<String, String, String, W> {
    @Override
    public void process(String key, Context context, Iterable<String> items, Collector<String> output) {
      String bounds = context.window() instanceof TimeWindow window ? window.getStart() + ":" + window.getEnd() : ":";
      String ids =
          StreamSupport.stream(items.spliterator(), false).map(item -> Integer.parseInt(part(item, 2))).sorted().map(String::valueOf).collect(Collectors.joining(","));
      output.collect(key + ":" + bounds + ":" + ids);
    }
  }

  private static final class Timers extends KeyedProcessFunction<String, String, String> {
    private static String show(long watermark) {
      return watermark == Long.MAX_VALUE ? "Infinity" : watermark == Long.MIN_VALUE ? "-Infinity" : String.valueOf(watermark);
    }

    @Override
    public void processElement(String item, Context context, Collector<String> output) {
      int id = Integer.parseInt(part(item, 2));
      context.timerService().registerEventTimeTimer(context.timestamp() + 3 * (id % 4));
      if (id % 3 == 0) context.timerService().deleteEventTimeTimer(context.timestamp() + 3);
      output.collect(context.getCurrentKey() + ":record:" + context.timestamp() + ":" + show(context.timerService().currentWatermark()));
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<String> output) {
      if (time % 4 == 0) context.timerService().registerEventTimeTimer(time + 2);
      output.collect(context.getCurrentKey() + ":timer:" + time + ":" + show(context.timerService().currentWatermark()));
    }
  }
}
