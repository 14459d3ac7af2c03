import { agg, type ProcessHandlers, t, windows } from 'millrace';
import { type Auction, Bid, type Events, Person } from './events.js';

const WINDOW_MS = 10_000;
const Count = t.row({ auction: t.safeInt, windowStart: t.safeInt, windowEnd: t.safeInt, bids: t.safeInt });
const Offer = t.row({ name: t.string, city: t.string, state: t.string, auction: t.safeInt });
const Activity = t.row({ id: t.safeInt, name: t.string.nullable(), auctions: t.int, time: t.safeInt });

/** At the end of each period, emits those of a key's records in it that have the highest score. */
function highest<T>(periodMs: number, score: (record: T) => number): ProcessHandlers<T, unknown, T> {
  return {
    onRecord(record, { time, map, setTimer }) {
      const last = (Math.floor((time as number) / periodMs) + 1) * periodMs - 1;
      const scores = map<number, number>('scores', { type: t.safeInt });
      const best = scores.get(last) ?? Number.NEGATIVE_INFINITY;
      if (score(record) < best) return;
      const leaders = map<number, T[]>('leaders');
      leaders.set(last, score(record) === best ? [...(leaders.get(last) ?? []), record] : [record]);
      scores.set(last, score(record));
      setTimer(last);
    },
    onTimer({ time }, { map }) {
      const leaders = map<number, T[]>('leaders').get(time);
      map('leaders').delete(time);
      map('scores').delete(time);
      return leaders;
    },
  };
}

const offerOf = ({ name, city, state }: Person, auction: number) => ({ name, city, state, auction });

export const QUERIES = {
  /** Pass through. */
  q0: ({ bids }: Events) => bids,

  /** Prices in another currency. */
  q1: ({ bids }: Events) =>
    bids.map(({ auction, bidder, price, time }) => ({ auction, bidder, price: 0.908 * price, time }), {
      type: t.row({ auction: t.safeInt, bidder: t.safeInt, price: t.double, time: t.safeInt }),
    }),

  /** Bids on a few auctions. */
  q2: ({ bids }: Events) => bids.filter(({ auction }) => auction % 123 === 0).select('auction', 'price'),

  /** Who sells in one category, in three states. */
  q3: ({ persons, auctions }: Events) =>
    persons
      .filter(({ state }) => state === 'OR' || state === 'ID' || state === 'CA')
      .keyBy('id')
      .connect(auctions.where('category', '=', 10).keyBy('seller'))
      .process(
        {
          onLeft(person, { value, list }) {
            value('person', { type: Person }).set(person);
            const offers = Array.from(list('waiting', { type: t.safeInt }), (auction) => offerOf(person, auction));
            if (offers.length > 0) list('waiting').clear();
            return offers;
          },
          onRight({ id }: Auction, { value, list }) {
            const person = value('person', { type: Person }).get();
            return person ? [offerOf(person, id)] : list('waiting', { type: t.safeInt }).add(id);
          },
        },
        { type: Offer },
      ),

  /** The auctions with the most bids in the last ten seconds, every two. */
  q5: ({ bids }: Events) =>
    bids
      .eventTime('time')
      .keyBy('auction')
      .window(windows.sliding(WINDOW_MS, '2s'))
      .aggregate({ bids: agg.count() })
      .keyBy('windowEnd')
      .process(
        highest(2000, (count) => count.bids),
        { type: Count },
      ),

  /** The highest bids of every ten seconds: first of each channel, so that the work is shared, and then of all. */
  q7: ({ bids }: Events) =>
    bids
      .eventTime('time')
      .keyBy('channel')
      .process(
        highest<Bid>(WINDOW_MS, (bid) => bid.price),
        { type: Bid },
      )
      .keyBy(() => 0)
      .process(
        highest<Bid>(WINDOW_MS, (bid) => bid.price),
        { type: Bid },
      ),

  /** People who joined and opened an auction in the same ten seconds. */
  q8({ persons, auctions }: Events) {
    const joinings = persons.map(({ id, name, time }) => ({ id, name, auctions: 0, time }), { type: Activity });
    const openings = auctions.map(({ seller, time }) => ({ id: seller, name: null, auctions: 1, time }), {
      type: Activity,
    });
    return joinings
      .eventTime('time')
      .union(openings.eventTime('time'))
      .keyBy('id')
      .window(windows.tumbling(WINDOW_MS))
      .aggregate({ name: agg.max('name'), auctions: agg.max('auctions') })
      .where('name', '!=', null)
      .where('auctions', '>', 0)
      .select('id', 'name', 'windowStart');
  },

  /** How many bids each person makes in a session. */
  q11: ({ bids }: Events) =>
    bids.eventTime('time').keyBy('bidder').window(windows.session(WINDOW_MS)).aggregate({ bids: agg.count() }),
};
