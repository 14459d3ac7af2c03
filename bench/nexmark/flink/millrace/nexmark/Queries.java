package millrace.nexmark;

import static org.apache.flink.api.common.typeinfo.Types.DOUBLE;
import static org.apache.flink.api.common.typeinfo.Types.LONG;
import static org.apache.flink.api.common.typeinfo.Types.STRING;
import static org.apache.flink.api.common.typeinfo.Types.TUPLE;

import java.time.Duration;
import millrace.nexmark.Events.Auction;
import millrace.nexmark.Events.Bid;
import millrace.nexmark.Events.Person;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.java.tuple.Tuple;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple4;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;

/** The queries of queries.ts. Windows aggregate as records come, and only the fields that are needed are shuffled. */
final class Queries {
  private static final Duration WINDOW = Duration.ofSeconds(10);
  private static final Duration SLIDE = Duration.ofSeconds(2);
  private static final TypeInformation<Tuple4<Long, Long, Long, Long>> COUNT = TUPLE(LONG, LONG, LONG, LONG);

  static DataStream<? extends Tuple> build(String query, Events events) {
    return switch (query) {
      case "q0" -> events.bids();
      case "q1" -> events.bids().map(bid -> Tuple4.of(bid.f0, bid.f1, 0.908 * bid.f2, bid.f4), TUPLE(LONG, LONG, DOUBLE, LONG));
      case "q2" -> events.bids().filter(bid -> bid.f0 % 123 == 0).map(bid -> Tuple2.of(bid.f0, bid.f2), TUPLE(LONG, LONG));
      case "q3" -> offers(events);
      case "q5" -> hotAuctions(events);
      case "q7" -> highestBids(events);
      case "q8" -> newSellers(events);
      case "q11" -> sessions(events);
      default -> throw new IllegalArgumentException("There is no query " + query);
    };
  }

  /** Every kind of event has its time last. */
  private static <T extends Tuple> DataStream<T> timed(DataStream<T> events) {
    return events.assignTimestampsAndWatermarks(
        WatermarkStrategy.<T>forMonotonousTimestamps().withTimestampAssigner((event, previous) -> event.getField(4)));
  }

  private static DataStream<? extends Tuple> offers(Events events) {
    DataStream<Person> persons =
        events.persons().filter(person -> person.f3.equals("OR") || person.f3.equals("ID") || person.f3.equals("CA"));
    DataStream<Auction> auctions = events.auctions().filter(auction -> auction.f2 == 10);
    return persons.keyBy(person -> person.f0, LONG).connect(auctions.keyBy(auction -> auction.f1, LONG)).process(new Functions.Offers());
  }

  private static DataStream<? extends Tuple> hotAuctions(Events events) {
    return timed(events.bids())
        .map(bid -> bid.f0, LONG)
        .keyBy(auction -> auction, LONG)
        .window(SlidingEventTimeWindows.of(WINDOW, SLIDE))
        .aggregate(new Functions.Count<>(), new Functions.WithBounds(), LONG, COUNT)
        .keyBy(count -> count.f2, LONG)
        .process(new Functions.Highest<>(SLIDE.toMillis(), 3, COUNT), COUNT);
  }

  private static DataStream<? extends Tuple> highestBids(Events events) {
    TypeInformation<Bid> type = TypeInformation.of(Bid.class);
    return timed(events.bids())
        .keyBy(bid -> bid.f3, STRING)
        .process(new Functions.Highest<>(WINDOW.toMillis(), 2, type), type)
        .keyBy(bid -> 0L, LONG)
        .process(new Functions.Highest<>(WINDOW.toMillis(), 2, type), type);
  }

  private static DataStream<? extends Tuple> newSellers(Events events) {
    DataStream<Tuple2<Long, String>> persons = timed(events.persons()).map(person -> Tuple2.of(person.f0, person.f1), TUPLE(LONG, STRING));
    DataStream<Long> sellers = timed(events.auctions()).map(auction -> auction.f1, LONG);
    return persons
        .keyBy(person -> person.f0, LONG)
        .connect(sellers.keyBy(seller -> seller, LONG))
        .process(new Functions.NewSellers(WINDOW.toMillis()));
  }

  private static DataStream<? extends Tuple> sessions(Events events) {
    return timed(events.bids())
        .map(bid -> bid.f1, LONG)
        .keyBy(bidder -> bidder, LONG)
        .window(EventTimeSessionWindows.withGap(WINDOW))
        .aggregate(new Functions.Count<>(), new Functions.WithBounds(), LONG, COUNT);
  }
}
