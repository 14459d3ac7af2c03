import { decodeUtf8 } from '../../base/bytes.js';
import { parseFloat32, powersOfTen } from '../../memory/exact-number.js';
import { POWERS_ADDRESS } from '../../memory/generated/codes.js';
import { CSV_PIECES, type CsvKernels, ENGINE_PIECES, type Pieces } from '../../memory/generated/kernels.js';
import { KernelModule } from '../../memory/kernel-module.js';
import type { LinearMemory } from '../../memory/linear-memory.js';

/** The kernels of a text format, which a thread compiles when it first needs them. */
export function formatKernels<Exports>(...own: readonly Pieces[]): (memory: LinearMemory) => Exports {
  const module = new KernelModule(ENGINE_PIECES, CSV_PIECES, ...own);
  const instances = new WeakMap<LinearMemory, Exports>();
  return (memory) => {
    let kernels = instances.get(memory);
    if (!kernels) {
      // Every thread writes the same bytes, so it does not matter that another may be reading them.
      new BigUint64Array(memory.bytes.buffer, POWERS_ADDRESS).set(powersOfTen());
      kernels = memory.instantiate(module.compile(memory.isShared), (start, length, single) => {
        const text = decodeUtf8(memory.range(start >>> 0, length));
        return single ? parseFloat32(text) : Number(text);
      }) as Exports;
      instances.set(memory, kernels);
    }
    return kernels;
  };
}

/** Those for lines, delimited records and the text of cells, which all the formats use. */
export const textKernels = /* @__PURE__ */ formatKernels<CsvKernels>();
