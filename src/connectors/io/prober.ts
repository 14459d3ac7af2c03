import { ByteArrayOutput } from '../../memory/data-output.js';
import { FLAG_FEW_DIGITS, FLAG_INFERRED, RESPELLING_BYTES } from '../../memory/generated/codes.js';
import { MemoryManager } from '../../memory/memory-manager.js';
import { Workspace } from '../../memory/workspace.js';
import { allocateColumn, isFloating } from '../../types/columns/column.js';
import { FieldTable } from '../../types/columns/field-table.js';
import { appendText } from '../../types/columns/text-encoding.js';
import { t } from '../../types/t.js';
import type { Type } from '../../types/type.js';
import { textKernels } from './text-kernels.js';

/** No number or date is longer. */
const LONGEST_TEXT = 400;
const ROWS = 256;

/** Tries texts as values of a type with the kernel that will read them, so that a guess and the reader cannot disagree. */
class Prober {
  readonly #workspace = new Workspace(MemoryManager.create('1MiB'), 0, ROWS);
  readonly #table = new FieldTable(this.#workspace, [t.timestamp]);
  readonly #column = allocateColumn(this.#workspace, t.timestamp.nullable());
  readonly #cells = this.#workspace.reservePerRow(8);
  readonly #bytes = this.#workspace.reservePerRow(3 * LONGEST_TEXT);
  readonly #respelling = this.#workspace.reserve(RESPELLING_BYTES);
  readonly #staged = new ByteArrayOutput();

  /** Calls back for each text, with its value if the type is a double, until the callback returns false. */
  each(
    texts: readonly string[],
    type: Type,
    flags: number,
    visit: (isAccepted: boolean, text: string, value: number) => boolean,
  ): boolean {
    const { memory } = this.#workspace;
    const kernels = textKernels(memory);
    this.#table.setType(0, type, flags);
    const field = this.#table.field(0, this.#column);
    // Most guesses fail at the first text, so that is tried alone.
    for (let from = 0, rows = 1; from < texts.length; from += rows, rows = ROWS) {
      const chunk = texts.slice(from, from + rows);
      this.#load(chunk);
      for (let row = 0, refused = -1; row < chunk.length; row++) {
        if (row > refused) refused = kernels.convertColumn(field, this.#cells, row, chunk.length, this.#respelling);
        if (!visit(row < refused, chunk[row], memory.float64[this.#column.values / 8 + row])) return false;
      }
    }
    return true;
  }

  #load(texts: readonly string[]): void {
    const { uint32, bytes } = this.#workspace.memory;
    const staged = this.#staged;
    staged.clear();
    for (let row = 0, word = this.#cells / 4; row < texts.length; row++, word += 2) {
      const start = staged.length;
      appendText(staged, texts[row].length > LONGEST_TEXT ? '?' : texts[row]);
      uint32[word] = this.#bytes + start;
      uint32[word + 1] = staged.length - start;
    }
    bytes.set(staged.bytes.subarray(0, staged.length), this.#bytes);
  }
}

let prober: Prober | undefined;

function each(...args: Parameters<Prober['each']>): boolean {
  prober ??= new Prober();
  return prober.each(...args);
}

export function acceptsAll(texts: readonly string[], type: Type, flags: number): boolean {
  return each(texts, type, flags, (isAccepted) => isAccepted);
}

export function countAccepted(texts: readonly string[], type: Type, flags: number): number {
  let count = 0;
  each(texts, type, flags, (isAccepted) => {
    if (isAccepted) count++;
    return true;
  });
  return count;
}

/** Whether a double's digits, the fewest or as many as `text` has, are those of `text`. */
export function holdsExactly(text: string, value: number): boolean {
  const digitsOf = (number: string) => number.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
  const digits = digitsOf(text);
  return (
    digits === digitsOf(String(value)) ||
    (digits.length >= 1 && digits.length <= 100 && digits === digitsOf(value.toExponential(digits.length - 1)))
  );
}

/** The flags with which a type, as a guess, reads all texts without losing anything; undefined if it does not. */
export function losslessFlags(texts: readonly string[], type: Type, style: number): number | undefined {
  const flags = style | FLAG_INFERRED;
  if (acceptsAll(texts, type, flags | FLAG_FEW_DIGITS)) return flags | FLAG_FEW_DIGITS;
  // Many digits are fine if a program printed them from a double.
  return isFloating(type) &&
    each(texts, type, flags, (isAccepted, text, value) => isAccepted && holdsExactly(text, value))
    ? flags
    : undefined;
}
