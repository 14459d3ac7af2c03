// Nexmark's auction site: of every 50 events, one is a new person, three are auctions and the rest bids.
// Each event depends only on its number, so any engine can make the same ones in parallel.
import { type Flow, type Infer, type Stream, t } from 'millrace';

export const Person = t.row({ id: t.safeInt, name: t.string, city: t.string, state: t.string, time: t.safeInt });
export const Auction = t.row({
  id: t.safeInt,
  seller: t.safeInt,
  category: t.int,
  reserve: t.safeInt,
  time: t.safeInt,
});
export const Bid = t.row({
  auction: t.safeInt,
  bidder: t.safeInt,
  price: t.safeInt,
  channel: t.string,
  time: t.safeInt,
});
export type Person = Infer<typeof Person>;
export type Auction = Infer<typeof Auction>;
export type Bid = Infer<typeof Bid>;

const ROUND = { events: 50, auctions: 3, bids: 46 };
const EVENTS_PER_MS = 10;
const START_MS = Date.UTC(2025, 0, 1);
const STATES = ['AZ', 'CA', 'ID', 'OR', 'WA', 'WY'];
const CITIES = ['Phoenix', 'Fresno', 'Boise', 'Salem', 'Tacoma', 'Casper'];
const CHANNELS = ['web', 'app', 'phone', 'partner'];

/** From 0 to below `bound`. */
function random(event: number, salt: number, bound: number): number {
  let bits = Math.imul(event ^ Math.imul(salt, 0x9e3779b9), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 15), 0xc2b2ae35);
  return ((bits ^ (bits >>> 16)) >>> 0) % bound;
}

/** Half of the time the one that is hot now, and otherwise any of the `recent` latest. */
function pick(event: number, salt: number, latest: number, recent: number): number {
  return random(event, salt, 2) === 0
    ? latest - (latest % 100)
    : latest - random(event, salt + 1, Math.min(recent, latest + 1));
}

const timeOf = (event: number) => START_MS + Math.floor(event / EVENTS_PER_MS);

export function personAt(index: number): Person {
  const event = index * ROUND.events;
  const place = random(event, 1, STATES.length);
  return { id: index, name: `person ${index}`, city: CITIES[place], state: STATES[place], time: timeOf(event) };
}

export function auctionAt(index: number): Auction {
  const round = Math.floor(index / ROUND.auctions);
  const event = round * ROUND.events + 1 + (index % ROUND.auctions);
  return {
    id: index,
    seller: pick(event, 2, round, 1000),
    category: 10 + random(event, 4, 5),
    reserve: random(event, 5, 1e6),
    time: timeOf(event),
  };
}

export function bidAt(index: number): Bid {
  const round = Math.floor(index / ROUND.bids);
  const event = round * ROUND.events + 1 + ROUND.auctions + (index % ROUND.bids);
  return {
    auction: pick(event, 6, (round + 1) * ROUND.auctions - 1, 100),
    bidder: pick(event, 8, round, 1000),
    price: 100 + random(event, 10, 1e8),
    channel: CHANNELS[random(event, 11, CHANNELS.length)],
    time: timeOf(event),
  };
}

export interface Events {
  readonly persons: Stream<Person>;
  readonly auctions: Stream<Auction>;
  readonly bids: Stream<Bid>;
}

/** A stream that no query reads is not made. */
export function events(flow: Flow, count: number): Events {
  const rounds = Math.ceil(count / ROUND.events);
  return {
    persons: flow.generate(rounds, personAt, { type: Person }),
    auctions: flow.generate(rounds * ROUND.auctions, auctionAt, { type: Auction }),
    bids: flow.generate(rounds * ROUND.bids, bidAt, { type: Bid }),
  };
}
