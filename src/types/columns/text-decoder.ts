import { decodeUtf8, decodeWith, stringFromUnits } from '../../base/bytes.js';
import { SLACK_BYTES, TEXT_ASCII, TEXT_UTF16 } from '../../memory/generated/codes.js';
import { SCRATCH_BYTES, type Scratch } from '../../memory/scratch.js';
import type { WorkingNeed, Workspace } from '../../memory/workspace.js';
import { t } from '../t.js';
import type { Column } from './column.js';
import { FieldTable } from './field-table.js';

const utf16 = new TextDecoder('utf-16le', { ignoreBOM: true });
/** A string of more bytes than this is worth a decoder call of its own. */
const LONGEST_JOINED = 512;
/** V8 makes a slice of this length or more a pointer into its parent. */
const SHORTEST_POINTER_SLICE = 13;

/** A slice that does not keep the whole batch alive. Concatenating forces a copy. */
function detachedSlice(text: string, start: number, end: number): string {
  return end - start < SHORTEST_POINTER_SLICE ? text.slice(start, end) : ` ${text.slice(start, end)}`.slice(1);
}

/** Makes the strings of a text column with one decoder call for many, which is several times faster. */
export class TextColumnDecoder {
  static readonly need: WorkingNeed = { columns: 1, scratches: 1 };
  readonly #table: FieldTable;
  readonly #ends: number;
  readonly #joined: Scratch;

  constructor(private readonly workspace: Workspace) {
    this.#table = new FieldTable(workspace, [t.string]);
    this.#ends = workspace.reservePerRow(4);
    this.#joined = workspace.scratch();
  }

  /** A null comes out as empty text. */
  decode(column: Column, count: number): string[] {
    const { bytes, uint32 } = this.workspace.memory;
    const strings = new Array<string>(count);
    const cells = column.values >>> 2;
    const longRows: number[] = [];
    let from = 0;
    let joinedBytes = 0;
    for (let row = 0; row < count; row++) {
      if (column.nulls !== 0 && bytes[column.nulls + row] !== 0) continue;
      const length = uint32[cells + 2 * row + 1];
      if (length > LONGEST_JOINED) {
        longRows.push(row);
        continue;
      }
      joinedBytes += length;
      if (2 * joinedBytes > SCRATCH_BYTES - SLACK_BYTES) {
        this.#slice(column, from, row, strings);
        from = row;
        joinedBytes = length;
      }
    }
    this.#slice(column, from, count, strings);
    for (const row of longRows) strings[row] = this.#decodeLong(column, row);
    this.#joined.shrink();
    return strings;
  }

  #slice(column: Column, from: number, to: number, strings: string[]): void {
    const { uint32 } = this.workspace.memory;
    const text = this.#join(column, from, to, LONGEST_JOINED);
    for (let row = from, start = 0, ends = this.#ends >>> 2; row < to; row++) {
      const end = uint32[ends + row];
      strings[row] = detachedSlice(text, start, end);
      start = end;
    }
  }

  #decodeLong(column: Column, row: number): string {
    const { memory } = this.workspace;
    const cell = (column.values >>> 2) + 2 * row;
    const length = memory.uint32[cell + 1];
    const text = decodeUtf8(memory.range(memory.uint32[cell], length));
    // The decoder replaces lone surrogates, which only the kernel can keep.
    if (!text.includes('\ufffd')) return text;
    this.#joined.ensure(2 * length + SLACK_BYTES);
    return this.#join(column, row, row + 1, length);
  }

  #join(column: Column, from: number, to: number, longest: number): string {
    const { memory, kernels } = this.workspace;
    const { address } = this.#joined;
    const form = kernels.joinText(this.#table.field(0, column), from, to, longest, address, this.#ends);
    const length = to > from ? memory.uint32[(this.#ends >>> 2) + to - 1] : 0;
    if (form === TEXT_ASCII) return decodeUtf8(memory.range(address, length));
    if (form === TEXT_UTF16) return decodeWith(utf16, memory.range(address, 2 * length));
    return stringFromUnits(new Uint16Array(memory.bytes.buffer, address, length));
  }
}
