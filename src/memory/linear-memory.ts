import { decodeUtf8 } from '../base/bytes.js';
import { parseFloat32, powersOfTen } from './exact-number.js';
import { POWERS_ADDRESS } from './generated/codes.js';
import { DIGITS, FIRST_DIGIT, type Kernels, LIMITS_OFFSET, MODULE_TEXT } from './generated/kernels.js';

export const PAGE_BYTES = 65536;
/** The kernels' constants end below this address. */
export const CONSTANTS_END = 32768;

/** What another thread needs to work on the same memory. */
export interface LinearMemoryHandle {
  /** @internal */
  readonly memory: WebAssembly.Memory;
  /** @internal */
  readonly module: WebAssembly.Module;
}

/** What the kernels ask of a state store; see assembly/host.ts. */
export interface PageHost {
  transfer(page: number, address: number, writes: boolean): void;
  preserve(page: number, address: number): void;
  preserved(page: number): number;
}

const modules = new Map<boolean, WebAssembly.Module>();

function moduleBytes(): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(MODULE_TEXT.length);
  let length = 0;
  for (let index = 0; index < MODULE_TEXT.length; index++) {
    const digit = MODULE_TEXT.charCodeAt(index) - FIRST_DIGIT;
    if (digit < 0) bytes[length] = -digit * DIGITS;
    else bytes[length++] += digit;
  }
  return bytes.subarray(0, length);
}

function compile(shared: boolean): WebAssembly.Module {
  let module = modules.get(shared);
  if (!module) {
    const binary = moduleBytes();
    // The kernels use no atomics, so one flag of the import is all that ties them to shared memory.
    binary[LIMITS_OFFSET] = shared ? 3 : 1;
    module = new WebAssembly.Module(binary);
    modules.set(shared, module);
  }
  return module;
}

/** A WebAssembly memory with this thread's kernels and views. It never grows, so views stay valid. */
export class LinearMemory {
  readonly kernels: Kernels;
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly int32: Int32Array;
  readonly uint32: Uint32Array;
  readonly float64: Float64Array;
  readonly int64: BigInt64Array;
  /** This thread's state stores, by their addresses. */
  readonly pageHosts = new Map<number, PageHost>();

  static create(pages: number, shared: boolean): LinearMemory {
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared });
    new BigUint64Array(memory.buffer, POWERS_ADDRESS).set(powersOfTen());
    return new LinearMemory({ memory, module: compile(shared) });
  }

  constructor(readonly handle: LinearMemoryHandle) {
    const { buffer } = handle.memory;
    this.bytes = new Uint8Array(buffer);
    this.view = new DataView(buffer);
    this.int32 = new Int32Array(buffer);
    this.uint32 = new Uint32Array(buffer);
    this.float64 = new Float64Array(buffer);
    this.int64 = new BigInt64Array(buffer);
    const parseExactly = (start: number, length: number, single: number) => {
      const text = decodeUtf8(this.range(start >>> 0, length));
      return single ? parseFloat32(text) : Number(text);
    };
    const hostOf = (store: number) => {
      const host = this.pageHosts.get(store >>> 0);
      if (!host) throw new Error('A state store was used before it was opened.');
      return host;
    };
    const instance = new WebAssembly.Instance(handle.module, {
      env: { memory: handle.memory },
      host: {
        parseExactly,
        transferPage: (store: number, page: number, address: number, writes: number) =>
          hostOf(store).transfer(page >>> 0, address >>> 0, writes !== 0),
        preservePage: (store: number, page: number, address: number) =>
          hostOf(store).preserve(page >>> 0, address >>> 0),
        preservedPage: (store: number, page: number) => hostOf(store).preserved(page >>> 0),
      },
    });
    this.kernels = instance.exports as unknown as Kernels;
  }

  get isShared(): boolean {
    return !(this.bytes.buffer instanceof ArrayBuffer);
  }

  /** A view, not a copy. */
  range(address: number, length: number): Uint8Array {
    return this.bytes.subarray(address, address + length);
  }

  words(address: number, count: number): Int32Array {
    return this.int32.subarray(address / 4, address / 4 + count);
  }
}
