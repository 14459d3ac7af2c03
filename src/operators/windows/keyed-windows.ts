import { BREATHER, type Work } from '../../base/work.js';
import type { ByteRange } from '../../memory/cursor.js';
import { NUMBER_BYTES, readKeyNumber, StateKey } from '../../state/state-key.js';
import { ANY_KEY, type Entry, startingWith } from '../../state/state-store.js';
import type { StateTable } from '../../state/state-table.js';
import { TimerQueue } from '../../state/timer-queue.js';
import type { Element, Times } from '../operator.js';
import { SessionWindows, type TimeAssigner, type TimeWindow } from './assigners.js';
import type { WindowLogic, WindowParts, WindowSettings } from './window-operator.js';

interface OpenWindow extends TimeWindow {
  readonly pane: number;
  records: number;
  /** Records since it last fired. */
  unreported: number;
}

/** How many timers fire between two turns for others. */
const TIMERS_PER_BREATH = 256;

/** Time windows that each key keeps for itself, with timers: sessions, and windows with early results or a function. */
export class KeyedWindows implements WindowLogic {
  /** By key and end, which also names a window's timers. */
  readonly #windows: StateTable;
  readonly #changed: StateTable;
  readonly #timers: TimerQueue;
  /** The key that is being worked on, and keys made from it. */
  readonly #key: StateKey;
  readonly #name: StateKey;
  readonly #pane: StateKey;
  watermark = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly assigner: TimeAssigner,
    private readonly settings: WindowSettings,
    private readonly parts: WindowParts,
  ) {
    const { store } = parts;
    this.#windows = store.createTable({ name: 'windows', sharing: 'keyed' });
    this.#changed = store.createTable({ name: 'changed', sharing: 'keyed' });
    this.#timers = new TimerQueue(store, 'timers');
    this.#key = new StateKey(store.workspace);
    this.#name = new StateKey(store.workspace);
    this.#pane = new StateKey(store.workspace);
  }

  get nextTime(): number {
    return this.#timers.nextTime;
  }

  resume(watermark: number): Work<Element> {
    this.#timers.findNext();
    return this.advance(watermark);
  }

  #nameOf(end: number): StateKey {
    return this.#name.clear().add(this.#key).addNumber(end);
  }

  #paneOf({ pane }: OpenWindow): StateKey {
    return this.#pane.clear().addNumber(pane).add(this.#key);
  }

  #endOf({ address, length }: ByteRange): number {
    return readKeyNumber(this.parts.store.workspace.memory, address + length - NUMBER_BYTES);
  }

  #read(entry: Entry | undefined): OpenWindow | undefined {
    if (!entry) return undefined;
    const { key, value } = entry;
    return {
      start: value.readDouble(),
      end: this.#endOf(key),
      pane: value.readDouble(),
      records: value.readDouble(),
      unreported: value.readDouble(),
    };
  }

  #write({ start, end, pane, records, unreported }: OpenWindow): void {
    const name = this.#nameOf(end);
    const value = this.parts.store.startValue();
    for (const number of [start, pane, records, unreported]) value.writeDouble(number);
    this.#windows.put(name);
  }

  #find(end: number): OpenWindow | undefined {
    return this.#read(this.#windows.first(startingWith(this.#nameOf(end))));
  }

  /** Takes up the window that a name from the store stands for. */
  #enter(name: ByteRange): OpenWindow | undefined {
    this.#key.clear().add({ address: name.address, length: name.length - NUMBER_BYTES });
    return this.#find(this.#endOf(name));
  }

  #isExpired({ end }: TimeWindow): boolean {
    return end - 1 + this.settings.latenessMs <= this.watermark;
  }

  #open({ start, end }: TimeWindow, pane: number, records = 0, unreported = 0): OpenWindow {
    const name = this.#nameOf(end);
    if (end - 1 > this.watermark) this.#timers.set(end - 1, name);
    if (this.settings.latenessMs > 0) this.#timers.set(end - 1 + this.settings.latenessMs, name);
    return { start, end, pane, records, unreported };
  }

  #forget({ end }: TimeWindow): void {
    const name = this.#nameOf(end);
    this.#windows.remove(startingWith(name));
    this.#timers.delete(end - 1, name);
    if (this.settings.latenessMs > 0) this.#timers.delete(end - 1 + this.settings.latenessMs, name);
  }

  /** The session that a record's own window becomes part of. The largest of those that it joins keeps its pane. */
  #merge(own: TimeWindow): OpenWindow | undefined {
    const touched: OpenWindow[] = [];
    for (let from = own.start; from <= own.end; from = touched[touched.length - 1].end + 1) {
      const next = this.#read(this.#windows.first({ lower: this.#nameOf(from), upper: this.#key }));
      if (!next || next.start > own.end) break;
      touched.push(next);
    }
    if (touched.length === 0) return this.#isExpired(own) ? undefined : this.#open(own, this.parts.store.nextNumber());
    const merged = {
      start: Math.min(own.start, touched[0].start),
      end: Math.max(own.end, touched[touched.length - 1].end),
    };
    if (touched.length === 1 && merged.end === touched[0].end) return { ...touched[0], start: merged.start };
    const { pane } = touched.reduce((largest, other) => (other.records > largest.records ? other : largest));
    let [records, unreported] = [0, 0];
    for (const window of touched) {
      this.#forget(window);
      records += window.records;
      unreported += window.unreported;
      if (window.pane === pane) continue;
      this.parts.input.commit();
      this.parts.contents.move?.(this.#paneOf(window), pane);
    }
    return this.#open(merged, pane, records, unreported);
  }

  #windowFor(own: TimeWindow): OpenWindow | undefined {
    if (this.assigner instanceof SessionWindows) return this.#merge(own);
    return this.#isExpired(own) ? undefined : (this.#find(own.end) ?? this.#open(own, own.start));
  }

  *add(times: Times): Work<Element> {
    const { input, contents } = this.parts;
    const { latenessMs, everyCount = Number.POSITIVE_INFINITY, everyMs } = this.settings;
    input.keys.encode(input.batch);
    for (let row = 0; row < input.batch.length; row++) {
      this.#key.clear().add(input.keys.keyOf(row));
      let isTaken = false;
      for (const own of this.assigner.assign(times[row]).reverse()) {
        const window = this.#windowFor(own);
        if (!window) continue;
        isTaken = true;
        input.assign(row, window.pane);
        window.records++;
        if (++window.unreported >= everyCount || window.end - 1 <= this.watermark) {
          input.commit();
          yield* this.#fire(window, false);
          yield* contents.drain();
        } else if (everyMs !== undefined) {
          this.#changed.put(this.#nameOf(window.end));
        }
        this.#write(window);
      }
      if (!isTaken && times[row] + latenessMs <= this.watermark) input.markLate(row);
    }
  }

  #fire(window: OpenWindow, removes: boolean): Work<Element> {
    window.unreported = 0;
    return this.parts.contents.fire(
      startingWith(this.#paneOf(window)),
      { start: window.start, end: window.end },
      removes,
    );
  }

  *advance(watermark: number): Work<Element> {
    if (watermark <= this.watermark) return;
    this.watermark = watermark;
    for (
      let timer = this.#timers.takeDue(watermark), count = 1;
      timer;
      timer = this.#timers.takeDue(watermark), count++
    ) {
      const { time } = timer;
      const window = this.#enter(timer.owner) as OpenWindow;
      const isLast = time === window.end - 1 + this.settings.latenessMs;
      if (time === window.end - 1) yield* this.#fire(window, isLast);
      else this.parts.contents.remove(startingWith(this.#paneOf(window)));
      if (isLast) this.#windows.remove(startingWith(this.#nameOf(window.end)));
      else this.#write(window);
      if (count % TIMERS_PER_BREATH === 0) yield BREATHER;
    }
  }

  *fireEarly(): Work<Element> {
    const all = startingWith(ANY_KEY);
    for (let entry = this.#changed.first(all, true); entry; entry = this.#changed.first(all, true)) {
      const window = this.#enter(entry.key);
      if (!window?.unreported) continue;
      yield* this.#fire(window, false);
      this.#write(window);
    }
  }
}
