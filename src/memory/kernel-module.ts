import { DIGITS, FIRST_DIGIT, LIMITS_OFFSET, MODULE_BYTES, type Pieces } from './generated/kernels.js';

/** Some of the kernels, as a module in which the others have no bodies; see scripts/kernel-parts.mjs. */
export class KernelModule {
  readonly #parts: readonly Pieces[];
  readonly #modules = new Map<boolean, WebAssembly.Module>();

  constructor(...parts: readonly Pieces[]) {
    this.#parts = parts;
  }

  compile(shared: boolean): WebAssembly.Module {
    let module = this.#modules.get(shared);
    if (!module) {
      const binary = new Uint8Array(MODULE_BYTES);
      for (const [offset, text] of this.#parts.flat()) decode(text, binary, offset);
      // The kernels use no atomics, so one flag of the import is all that ties them to shared memory.
      binary[LIMITS_OFFSET] = shared ? 3 : 1;
      module = new WebAssembly.Module(binary);
      this.#modules.set(shared, module);
    }
    return module;
  }
}

function decode(text: string, binary: Uint8Array, offset: number): void {
  for (let index = 0; index < text.length; index++) {
    const digit = text.charCodeAt(index) - FIRST_DIGIT;
    if (digit < 0) binary[offset] = -digit * DIGITS;
    else binary[offset++] += digit;
  }
}
