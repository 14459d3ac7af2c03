import fc from 'fast-check';
import { expect, test } from 'vitest';
import { kernels, memory, place, withWorkspace } from './harness.js';
import { tableHash } from './twins.js';

const pattern = Uint8Array.from({ length: 700 }, (_, index) => (index * 37 + (index >> 8)) & 0xff);

test('copy equals copyWithin at every length, alignment and overlap, and writes nothing else', () =>
  withWorkspace((workspace) => {
    const address = place(workspace, pattern);
    for (let length = 0; length <= 200; length++) {
      for (const target of [0, 1, 185, 199, 200, 201, 207, 216, 263, 431]) {
        memory.bytes.set(pattern, address);
        kernels.copyBytes(address + target, address + 200, length);
        const expected = pattern.slice().copyWithin(target, 200, 200 + length);
        expect(Buffer.compare(memory.range(address, pattern.length), expected), `${length} bytes to ${target}`).toBe(0);
      }
    }
  }));

test('swap exchanges exactly the bytes asked for', () =>
  withWorkspace((workspace) => {
    for (let length = 0; length <= 70; length++) {
      const address = place(workspace, pattern);
      kernels.swapBytes(address + 3, address + 101, length);
      const expected = pattern.slice();
      expected.set(pattern.subarray(3, 3 + length), 101);
      expected.set(pattern.subarray(101, 101 + length), 3);
      expect(Buffer.compare(memory.range(address, pattern.length), expected)).toBe(0);
    }
  }));

test('compare is unsigned byte order', () => {
  const bytes = fc.uint8Array({ maxLength: 50 });
  fc.assert(
    fc.property(bytes, bytes, bytes, (prefix, leftTail, rightTail) =>
      withWorkspace((workspace) => {
        const [left, right] = [Buffer.concat([prefix, leftTail]), Buffer.concat([prefix, rightTail])];
        const order = kernels.compareBytes(place(workspace, left), left.length, place(workspace, right), right.length);
        expect(Math.sign(order)).toBe(Buffer.compare(left, right));
      }),
    ),
  );
});

test('the table hash equals its twin, whatever follows the bytes', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 70, size: 'max' }), fc.nat(10), (bytes, seed) =>
      withWorkspace((workspace) => {
        const address = place(workspace, Buffer.concat([bytes, pattern]));
        expect(kernels.hashBytes(address, bytes.length, seed) >>> 0).toBe(tableHash(bytes, seed));
      }),
    ),
  );
});
