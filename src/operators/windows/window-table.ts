import type { ByteRange } from '../../memory/cursor.js';
import { NUMBER_BYTES, readKeyNumber, StateKey } from '../../state/state-key.js';
import { ANY_KEY, type Entry, type StateStore, startingWith } from '../../state/state-store.js';
import type { StateTable } from '../../state/state-table.js';
import { TimerQueue } from '../../state/timer-queue.js';
import type { TimeWindow } from './assigners.js';

export interface OpenWindow extends TimeWindow {
  readonly pane: number;
  records: number;
  /** Records since it last fired. */
  unreported: number;
}

/** The stored windows of each key, and their timers. Its methods are about the key that was entered last. */
export class WindowTable {
  readonly timers: TimerQueue;
  /** By key and end, which also names a window's timers. */
  readonly #windows: StateTable;
  readonly #changed: StateTable;
  readonly #key: StateKey;
  readonly #name: StateKey;
  readonly #pane: StateKey;

  constructor(
    private readonly store: StateStore,
    private readonly latenessMs: number,
  ) {
    this.#windows = store.createTable({ name: 'windows', sharing: 'keyed' });
    this.#changed = store.createTable({ name: 'changed', sharing: 'keyed' });
    this.timers = new TimerQueue(store, 'timers');
    this.#key = new StateKey(store.workspace);
    this.#name = new StateKey(store.workspace);
    this.#pane = new StateKey(store.workspace);
  }

  enter(key: ByteRange): void {
    this.#key.clear().add(key);
  }

  /** Enters the key in the name of a window, and returns the window's end. */
  enterName(name: ByteRange): number {
    this.enter({ address: name.address, length: name.length - NUMBER_BYTES });
    return this.#endOf(name);
  }

  #nameOf(end: number): StateKey {
    return this.#name.clear().add(this.#key).addNumber(end);
  }

  /** What a window's contents are filed under. */
  paneOf({ pane }: OpenWindow): StateKey {
    return this.#pane.clear().addNumber(pane).add(this.#key);
  }

  #endOf({ address, length }: ByteRange): number {
    return readKeyNumber(this.store.workspace.memory, address + length - NUMBER_BYTES);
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

  write({ start, end, pane, records, unreported }: OpenWindow): void {
    const name = this.#nameOf(end);
    const value = this.store.startValue();
    for (const number of [start, pane, records, unreported]) value.writeDouble(number);
    this.#windows.put(name);
  }

  find(end: number, removes = false): OpenWindow | undefined {
    return this.#read(this.#windows.first(startingWith(this.#nameOf(end)), removes));
  }

  /** The first that ends no earlier than this. */
  firstFrom(end: number): OpenWindow | undefined {
    return this.#read(this.#windows.first({ lower: this.#nameOf(end), upper: this.#key }));
  }

  setTimers({ end }: TimeWindow, watermark: number): void {
    const name = this.#nameOf(end);
    if (end - 1 > watermark) this.timers.set(end - 1, name);
    if (this.latenessMs > 0) this.timers.set(end - 1 + this.latenessMs, name);
  }

  /** Removes a window and its timers. */
  forget({ end }: TimeWindow): void {
    const name = this.#nameOf(end);
    this.#windows.remove(startingWith(name));
    this.timers.delete(end - 1, name);
    if (this.latenessMs > 0) this.timers.delete(end - 1 + this.latenessMs, name);
  }

  markChanged({ end }: TimeWindow): void {
    this.#changed.put(this.#nameOf(end));
  }

  /** The names of the windows that have been marked. It removes the marks. */
  *takeChanged(): Generator<ByteRange> {
    const all = startingWith(ANY_KEY);
    for (let entry = this.#changed.first(all, true); entry; entry = this.#changed.first(all, true)) yield entry.key;
  }
}
