import type { ChannelEvent } from './channel.js';
import type { InFlightSpill, RecoveredBuffers, SpilledEntry } from './recovered-buffers.js';

/** What a channel has taken in and not yet handed on, and how far it has drained its store, at one instant. */
export interface ChannelCapture {
  readonly ready: readonly (Uint8Array | ChannelEvent)[];
  readonly store: RecoveredBuffers;
  readonly position: number;
}

/** Other events mean nothing to a job that has been restored. */
const KEPT_EVENTS: readonly string[] = ['split', 'watermark', 'idle'];

/**
 * A gate's part of an unaligned checkpoint. Channels drain at different paces, so each one's spilled
 * entries are split at its own position. One cut-off for all, or a position that is read after the
 * ready buffers, would lose the entries that have moved in between or hold them twice.
 */
export class InFlightData {
  readonly #channels: { readonly spill: InFlightSpill; readonly entries: readonly (Uint8Array | SpilledEntry)[] }[];

  /** `splits` has the last split that each channel has announced, which its data goes on with. */
  constructor(captures: readonly ChannelCapture[], splits: readonly (ChannelEvent | undefined)[]) {
    this.#channels = captures.map(({ ready, store, position }, channel) => {
      const entries = [...ready, ...store.retainFrom(position)].filter((entry) =>
        entry instanceof Uint8Array ? entry.length > 0 : entry.kind === 'spilled' || KEPT_EVENTS.includes(entry.kind),
      );
      const split = splits[channel];
      return { spill: store.spill, entries: split && entries.length > 0 ? [split, ...entries] : entries };
    });
  }

  get channelCount(): number {
    return this.#channels.length;
  }

  /** Once only. Bytes are valid until the next are asked for; `buffer` has room for a segment. */
  *read(buffer: Uint8Array): Generator<[channel: number, entry: Uint8Array | ChannelEvent]> {
    for (const [channel, { spill, entries }] of this.#channels.entries()) {
      for (const entry of entries) {
        if (entry instanceof Uint8Array || entry.kind !== 'spilled') {
          yield [channel, entry];
          continue;
        }
        yield [channel, spill.read(entry, buffer)];
        spill.release(entry);
      }
    }
  }
}
