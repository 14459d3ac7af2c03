// Nexmark's auction site: of every 50 events, one is a new person, three are auctions and the rest bids. Ten come each millisecond.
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

const START_MS = Date.UTC(2025, 0, 1);
const STATES = ['AZ', 'CA', 'ID', 'OR', 'WA', 'WY'];
const CITIES = ['Phoenix', 'Fresno', 'Boise', 'Salem', 'Tacoma', 'Casper'];
const CHANNELS = ['web', 'app', 'phone', 'partner'];

// Everything is 32-bit arithmetic without branches, which costs the same in JavaScript and in Java.

/** 31 bits. */
function random(event: number, salt: number): number {
  const bits = Math.imul(event ^ salt, 0x85ebca6b);
  return Math.imul(bits ^ (bits >>> 15), 0x42b2ae35) >>> 1;
}

/** Half of the time the one that is hot now, and otherwise any of the latest `2 ** recentBits`. */
function pick(bits: number, latest: number, recentBits: number): number {
  const isHot = (bits >> 30) - 1;
  return Math.max(0, latest - ((latest & 127 & isHot) | ((bits >> 16) & ((1 << recentBits) - 1) & ~isHot)));
}

const timeOf = (event: number) => START_MS + ((event / 10) | 0);

export function personAt(index: number): Person {
  const event = index * 50;
  const place = (random(event, 1) >> 16) % 6;
  return { id: index, name: `person ${index}`, city: CITIES[place], state: STATES[place], time: timeOf(event) };
}

export function auctionAt(index: number): Auction {
  const round = (index / 3) | 0;
  const event = index + 47 * round + 1;
  const bits = random(event, 0x3c6ef372);
  return {
    id: index,
    seller: pick(random(event, 0), round, 10),
    category: 10 + ((bits >> 16) % 5),
    reserve: bits & 0xfffff,
    time: timeOf(event),
  };
}

export function bidAt(index: number): Bid {
  const round = (index / 46) | 0;
  const event = index + 4 * round + 4;
  const bits = random(event, 0x3c6ef372);
  return {
    auction: pick(random(event, 0), 3 * round + 2, 7),
    bidder: pick(random(event, 0x5aa66d2b), round, 10),
    price: 100 + (bits >> 4),
    channel: CHANNELS[(bits >> 2) & 3],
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
  const rounds = Math.ceil(count / 50);
  return {
    persons: flow.generate(rounds, personAt, { type: Person }),
    auctions: flow.generate(rounds * 3, auctionAt, { type: Auction }),
    bids: flow.generate(rounds * 46, bidAt, { type: Bid }),
  };
}
