import { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import { MemoryBudgetError } from 'millrace';
import {
  ByteArrayInput,
  ByteArrayOutput,
  MemoryManager,
  PagedInputView,
  PagedOutputView,
  SEGMENT_BYTES,
} from 'millrace/memory';
import { describe, expect, test } from 'vitest';

describe('MemorySegment', () => {
  const memory = MemoryManager.create('1MiB');
  const [segment, other] = memory.allocate(2);

  test.each([
    ['Int16', -2, 'fffe'],
    ['Uint16', 0xfffe, 'fffe'],
    ['Int32', 0x01020304, '01020304'],
    ['BigInt64', -2n, 'fffffffffffffffe'],
    ['Float32', 1.5, '3fc00000'],
    ['Float64', 1.5, '3ff8000000000000'],
  ])('stores %s in either byte order, up to its last byte', (name, value, hex) => {
    const bytes = Buffer.from(hex, 'hex');
    const last = SEGMENT_BYTES - bytes.length;
    segment[`set${name}`](last, value);
    expect([...segment.getBytes(last, bytes.length)]).toEqual([...bytes]);
    expect(segment[`get${name}`](last)).toBe(value);
    segment[`set${name}`](3, value, true);
    expect([...segment.getBytes(3, bytes.length)]).toEqual([...bytes].reverse());
    expect(segment[`get${name}`](3, true)).toBe(value);
    for (const offset of [last + 1, -1, 0.5, Number.NaN, 2 ** 32]) {
      expect(() => segment[`get${name}`](offset)).toThrow(RangeError);
      expect(() => segment[`set${name}`](offset, value)).toThrow(RangeError);
    }
  });

  test('copies, compares and swaps', () => {
    segment.setBytes(0, Uint8Array.of(1, 2, 200));
    other.setBytes(10, Uint8Array.of(1, 2, 3));
    expect(segment.compare(0, other, 10, 2)).toBe(0);
    expect(segment.compare(0, other, 10, 3)).toBeGreaterThan(0);
    segment.swap(0, other, 10, 3);
    expect([segment.getUint8(2), other.getUint8(12), other.getInt8(12)]).toEqual([3, 200, -56]);
    segment.copyTo(0, segment, 1, 3);
    expect([...segment.getBytes(0, 4)]).toEqual([1, 1, 2, 3]);
  });

  test('refuses ranges that leave either segment, overlap in a swap or lie in another memory', () => {
    expect(() => segment.copyTo(0, other, SEGMENT_BYTES - 1, 2)).toThrow(RangeError);
    expect(() => segment.compare(SEGMENT_BYTES - 1, other, 0, 2)).toThrow(RangeError);
    expect(() => segment.copyTo(0, other, 0, -1)).toThrow(RangeError);
    expect(() => segment.swap(0, segment, 1, 2)).toThrow('overlap');
    expect(() => segment.copyTo(0, MemoryManager.create('1MiB').allocate(1).segment(0), 0, 1)).toThrow(
      'different MemoryManagers',
    );
  });

  test('cannot be used once released, even if the same owner has it again', () => {
    const block = memory.allocate(1);
    const stale = block.segment(0);
    block.release();
    const fresh = memory.allocate(1).segment(0);
    block.release();
    expect([stale.isFreed, fresh.isFreed]).toEqual([true, false]);
    expect(() => stale.getInt32(0)).toThrow('has been released');
    expect(() => fresh.copyTo(0, stale, 0, 1)).toThrow('has been released');
  });
});

describe('MemoryManager', () => {
  test('hands out exactly the budget, and says what is missing', () => {
    const memory = MemoryManager.create('1MiB');
    const block = memory.allocate(30, { purpose: 'sort' });
    memory.allocate(2, { purpose: 'network' });
    expect(memory.usage()).toMatchObject({ sort: 30 * SEGMENT_BYTES, network: 2 * SEGMENT_BYTES, free: 0 });
    expect(memory.tryAllocate(1)).toBeUndefined();
    expect(() => memory.allocate(1)).toThrow(MemoryBudgetError);
    expect(() => memory.allocate(1)).toThrow(/32KiB are needed.* 1MiB budget.*Raise the memory to 3MiB/);
    block.release();
    expect(memory.allocate(30).sizeBytes).toBe(30 * SEGMENT_BYTES);
  });

  test("reclaims all of one owner's segments and no others", () => {
    const memory = MemoryManager.create('1MiB');
    const [dead, alive, alsoDead] = [7, 8, 7].map((id) => memory.allocate(2, { id }).segment(1));
    expect(memory.releaseAll(7)).toBe(4);
    expect([dead.isFreed, alive.isFreed, alsoDead.isFreed]).toEqual([true, false, true]);
  });

  test('works past 2 GiB, and refuses a budget past 4', () => {
    const block = MemoryManager.create('3GiB').allocate(98304);
    const [low, high] = [block.segment(0), block.segment(98303)];
    low.setBigInt64(0, 42n);
    low.copyTo(0, high, SEGMENT_BYTES - 8, 8);
    expect(high.getBigInt64(SEGMENT_BYTES - 8)).toBe(42n);
    expect(() => MemoryManager.create('4GiB')).toThrow('at most 4095MiB');
  });

  test('never gives one segment to two threads', async () => {
    const memory = MemoryManager.create('1MiB', { shared: true });
    const script = `
      const { workerData: { handle, id, url } } = require('node:worker_threads');
      import(url).then(({ MemoryManager }) => {
        const memory = MemoryManager.attach(handle);
        for (let round = 0; round < 30000; round++) {
          const block = memory.allocate(1 + (round % 3), { id });
          for (const segment of block) segment.setInt32(0, id);
          for (const segment of block) if (segment.getInt32(0) !== id) process.exit(1);
          block.release();
        }
      });`;
    const url = new URL('../../dist/memory.js', import.meta.url).href;
    const workers = [1, 2, 3].map(
      (id) => new Worker(script, { eval: true, workerData: { handle: memory.handle, id, url } }),
    );
    const codes = await Promise.all(
      workers.map((worker) => new Promise((resolve, reject) => worker.on('exit', resolve).on('error', reject))),
    );
    expect(codes).toEqual([0, 0, 0]);
    expect(memory.usage().free).toBe(memory.budgetBytes);
  });
});

describe('paged views', () => {
  const block = MemoryManager.create('1MiB').allocate(4);
  // Out of order, so that running over a border would be noticed.
  const segments = [2, 0, 3, 1].map((index) => block.segment(index));
  const item = fc.oneof(
    ...Object.entries({
      Byte: fc.integer({ min: -128, max: 127 }),
      Boolean: fc.boolean(),
      Short: fc.integer({ min: -32768, max: 32767 }),
      Int: fc.integer(),
      Long: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
      Float: fc.float(),
      Double: fc.double(),
      Bytes: fc.uint8Array(),
    }).map(([name, values]) => fc.tuple(fc.constant(name), values)),
  );

  test('carry any value over a border, with the bytes that a plain array gets', () => {
    fc.assert(
      fc.property(fc.nat(12), fc.array(item, { minLength: 3 }), (gap, items) => {
        const padding = new Uint8Array(2 * SEGMENT_BYTES - gap);
        const [paged, plain] = [new PagedOutputView(segments), new ByteArrayOutput(1)];
        for (const output of [paged, plain])
          for (const [name, value] of [['Bytes', padding], ...items]) output[`write${name}`](value);
        expect(
          Buffer.compare(new PagedInputView(segments, paged.length).readBytes(paged.length), plain.toBytes()),
        ).toBe(0);
        for (const input of [new PagedInputView(segments, paged.length), new ByteArrayInput(plain.toBytes())]) {
          input.skip(padding.length);
          expect(items.map(([name, value]) => [name, input[`read${name}`](value.length)])).toEqual(items);
          expect(() => input.readByte()).toThrow('cut short');
        }
      }),
    );
  });

  test('notice that their segment has been released', () => {
    const released = MemoryManager.create('1MiB').allocate(1);
    const [output, input] = [new PagedOutputView(released), new PagedInputView(released, 8)];
    output.writeInt(1);
    input.readInt();
    released.release();
    expect(() => output.writeInt(2)).toThrow('has been released');
    expect(() => input.readInt()).toThrow('has been released');
  });

  test('say when they run out of segments, and allocate nothing for a damaged length', () => {
    expect(() => new PagedOutputView(segments).writeBytes(new Uint8Array(4 * SEGMENT_BYTES + 1))).toThrow(
      'is full after 131072 bytes',
    );
    expect(() => new PagedInputView(segments, 10).readBytes(2 ** 40)).toThrow('cut short or damaged');
  });
});
