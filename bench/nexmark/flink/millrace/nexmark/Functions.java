package millrace.nexmark;

import java.util.ArrayList;
import java.util.List;
import millrace.nexmark.Events.Auction;
import millrace.nexmark.Events.Person;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.MapState;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.api.java.tuple.Tuple4;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** The stateful parts of the queries. */
final class Functions {
  private static long lastOfPeriod(long time, long periodMs) {
    return (time / periodMs + 1) * periodMs - 1;
  }

  static final class Count<T> implements AggregateFunction<T, Long, Long> {
    @Override
    public Long createAccumulator() {
      return 0L;
    }

    @Override
    public Long add(T record, Long count) {
      return count + 1;
    }

    @Override
    public Long getResult(Long count) {
      return count;
    }

    @Override
    public Long merge(Long one, Long other) {
      return one + other;
    }
  }

  static final class WithBounds implements WindowFunction<Long, Tuple4<Long, Long, Long, Long>, Long, TimeWindow> {
    @Override
    public void apply(Long key, TimeWindow window, Iterable<Long> counts, Collector<Tuple4<Long, Long, Long, Long>> output) {
      output.collect(Tuple4.of(key, window.getStart(), window.getEnd(), counts.iterator().next()));
    }
  }

  /** At the end of each period, emits those of a key's records in it that have the highest value in a field. */
  static final class Highest<Key, T extends Tuple> extends KeyedProcessFunction<Key, T, T> {
    private final long periodMs;
    private final int field;
    private final TypeInformation<T> type;
    private transient MapState<Long, List<T>> leaders;

    Highest(long periodMs, int field, TypeInformation<T> type) {
      this.periodMs = periodMs;
      this.field = field;
      this.type = type;
    }

    @Override
    public void open(OpenContext context) {
      leaders = getRuntimeContext().getMapState(new MapStateDescriptor<>("leaders", Types.LONG, Types.LIST(type)));
    }

    @Override
    public void processElement(T record, Context context, Collector<T> output) throws Exception {
      long last = lastOfPeriod(context.timestamp(), periodMs);
      List<T> best = leaders.get(last);
      int order = best == null ? 1 : Long.compare(record.getField(field), best.get(0).getField(field));
      if (order < 0) return;
      if (best == null) context.timerService().registerEventTimeTimer(last);
      if (order > 0) leaders.put(last, best = new ArrayList<>());
      best.add(record);
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<T> output) throws Exception {
      leaders.get(time).forEach(output::collect);
      leaders.remove(time);
    }
  }

  static final class Offers extends KeyedCoProcessFunction<Long, Person, Auction, Tuple4<String, String, String, Long>> {
    private transient ValueState<Person> seller;
    private transient ListState<Long> waiting;

    @Override
    public void open(OpenContext context) {
      seller = getRuntimeContext().getState(new ValueStateDescriptor<>("person", Person.class));
      waiting = getRuntimeContext().getListState(new ListStateDescriptor<>("waiting", Types.LONG));
    }

    @Override
    public void processElement1(Person person, Context context, Collector<Tuple4<String, String, String, Long>> output) throws Exception {
      seller.update(person);
      for (Long auction : waiting.get()) output.collect(Tuple4.of(person.f1, person.f2, person.f3, auction));
      waiting.clear();
    }

    @Override
    public void processElement2(Auction auction, Context context, Collector<Tuple4<String, String, String, Long>> output) throws Exception {
      Person person = seller.value();
      if (person == null) waiting.add(auction.f0);
      else output.collect(Tuple4.of(person.f1, person.f2, person.f3, auction.f0));
    }
  }

  /** Keeps a name and a flag for each person and period, rather than the records that a window join would. */
  static final class NewSellers extends KeyedCoProcessFunction<Long, Tuple2<Long, String>, Long, Tuple3<Long, String, Long>> {
    private final long periodMs;
    private transient MapState<Long, Tuple2<String, Boolean>> periods;

    NewSellers(long periodMs) {
      this.periodMs = periodMs;
    }

    @Override
    public void open(OpenContext context) {
      periods = getRuntimeContext().getMapState(new MapStateDescriptor<>("periods", Types.LONG, Types.TUPLE(Types.STRING, Types.BOOLEAN)));
    }

    private Tuple2<String, Boolean> periodOf(Context context) throws Exception {
      long last = lastOfPeriod(context.timestamp(), periodMs);
      Tuple2<String, Boolean> period = periods.get(last);
      if (period == null) {
        periods.put(last, period = Tuple2.of(null, false));
        context.timerService().registerEventTimeTimer(last);
      }
      return period;
    }

    @Override
    public void processElement1(Tuple2<Long, String> person, Context context, Collector<Tuple3<Long, String, Long>> output) throws Exception {
      periodOf(context).f0 = person.f1;
    }

    @Override
    public void processElement2(Long seller, Context context, Collector<Tuple3<Long, String, Long>> output) throws Exception {
      periodOf(context).f1 = true;
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<Tuple3<Long, String, Long>> output) throws Exception {
      Tuple2<String, Boolean> period = periods.get(time);
      if (period.f0 != null && period.f1) output.collect(Tuple3.of(context.getCurrentKey(), period.f0, time + 1 - periodMs));
      periods.remove(time);
    }
  }
}
