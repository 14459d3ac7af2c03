package millrace.nexmark;

import java.io.Serializable;
import java.util.function.IntFunction;
import org.apache.flink.api.common.functions.FlatMapFunction;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.java.tuple.Tuple5;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** The events of events.ts. They are tuples, which Flink serializes fastest. */
public final class Events {
  /** Id, name, city, state, time. */
  public static final class Person extends Tuple5<Long, String, String, String, Long> {}

  /** Id, seller, category, reserve, time. */
  public static final class Auction extends Tuple5<Long, Long, Integer, Long, Long> {}

  /** Auction, bidder, price, channel, time. */
  public static final class Bid extends Tuple5<Long, Long, Long, String, Long> {}

  private interface Maker<T> extends IntFunction<T>, Serializable {}

  private static final long START_MS = 1_735_689_600_000L;
  private static final int BLOCK = 16_384;
  private static final String[] STATES = {"AZ", "CA", "ID", "OR", "WA", "WY"};
  private static final String[] CITIES = {"Phoenix", "Fresno", "Boise", "Salem", "Tacoma", "Casper"};
  private static final String[] CHANNELS = {"web", "app", "phone", "partner"};

  private final StreamExecutionEnvironment environment;
  private final long rounds;

  Events(StreamExecutionEnvironment environment, long count) {
    this.environment = environment;
    this.rounds = (count + 49) / 50;
  }

  DataStream<Person> persons() {
    return generate(rounds, Events::personAt, Person.class);
  }

  DataStream<Auction> auctions() {
    return generate(rounds * 3, Events::auctionAt, Auction.class);
  }

  DataStream<Bid> bids() {
    return generate(rounds * 46, Events::bidAt, Bid.class);
  }

  /**
   * The source gives numbers of blocks, so that an event costs no more than making it. Subtasks take
   * blocks in turns, which keeps their event times together.
   */
  private <T> DataStream<T> generate(long count, Maker<T> make, Class<T> type) {
    int subtasks = environment.getParallelism();
    long blocksEach = (count + (long) BLOCK * subtasks - 1) / ((long) BLOCK * subtasks);
    FlatMapFunction<Long, T> expand =
        (number, output) -> {
          long first = (number % blocksEach * subtasks + number / blocksEach) * BLOCK;
          for (long index = first; index < Math.min(count, first + BLOCK); index++) output.collect(make.apply((int) index));
        };
    return environment.fromSequence(0, blocksEach * subtasks - 1).flatMap(expand, TypeInformation.of(type));
  }

  private static int random(int event, int salt) {
    int bits = (event ^ salt) * 0x85ebca6b;
    return (bits ^ (bits >>> 15)) * 0x42b2ae35 >>> 1;
  }

  private static long pick(int bits, int latest, int recentBits) {
    int isHot = (bits >> 30) - 1;
    return Math.max(0, latest - ((latest & 127 & isHot) | ((bits >> 16) & ((1 << recentBits) - 1) & ~isHot)));
  }

  private static long timeOf(int event) {
    return START_MS + event / 10;
  }

  private static Person personAt(int index) {
    int event = index * 50;
    int place = (random(event, 1) >> 16) % 6;
    Person person = new Person();
    person.setFields((long) index, "person " + index, CITIES[place], STATES[place], timeOf(event));
    return person;
  }

  private static Auction auctionAt(int index) {
    int round = index / 3;
    int event = index + 47 * round + 1;
    int bits = random(event, 0x3c6ef372);
    Auction auction = new Auction();
    auction.setFields((long) index, pick(random(event, 0), round, 10), 10 + (bits >> 16) % 5, bits & 0xfffffL, timeOf(event));
    return auction;
  }

  private static Bid bidAt(int index) {
    int round = index / 46;
    int event = index + 4 * round + 4;
    int bits = random(event, 0x3c6ef372);
    Bid bid = new Bid();
    bid.setFields(
        pick(random(event, 0), 3 * round + 2, 7),
        pick(random(event, 0x5aa66d2b), round, 10),
        100L + (bits >> 4),
        CHANNELS[(bits >> 2) & 3],
        timeOf(event));
    return bid;
  }
}
