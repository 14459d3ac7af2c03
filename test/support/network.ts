import { MemoryManager } from 'millrace/memory';
import { NetworkBufferPool } from 'millrace/network';
import { expect, onTestFinished } from 'vitest';

/** A pool whose buffers must all be back when the test ends. */
export function networkOf(buffers, options = {}) {
  const memory = MemoryManager.create('16MiB');
  const network = NetworkBufferPool.create(memory, { buffers, ...options });
  onTestFinished(() => {
    if (!network.isDestroyed) expect(network.usage().used).toBe(0);
    network.destroy();
    expect(memory.usage().free).toBe(memory.budgetBytes);
  });
  return network;
}

export function takeAll(pool, ...request) {
  const buffers = [];
  for (let buffer = pool.request(...request); buffer; buffer = pool.request(...request)) buffers.push(buffer);
  return buffers;
}

export function recycleAll(buffers) {
  for (const buffer of buffers.splice(0)) buffer.recycle();
}
