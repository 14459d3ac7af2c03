import { MemoryManager } from 'millrace/memory';
import { TaskSlotTable } from 'millrace/scheduler';
import { manualClock } from 'millrace/testing';
import { expect, test } from 'vitest';
import { advance } from '../support/clock.js';

const MIB = 2 ** 20;

function tableOf(options = {}) {
  const memory = MemoryManager.create(4 * MIB);
  return {
    memory,
    table: new TaskSlotTable({ memory, staticSlots: 2, defaultProfile: { cores: 1, memoryBytes: MIB }, ...options }),
  };
}

test('static and dynamic slots are given while their resources last', () => {
  const { table } = tableOf({ cores: 3 });
  const first = table.allocate({ jobId: 'a', allocationId: '1', index: 1 });
  expect(table.allocate({ jobId: 'a', allocationId: '1', index: 1 })).toBe(first);
  expect(table.allocate({ jobId: 'b', allocationId: '1', index: 1 })).toBeUndefined();
  expect(table.allocate({ jobId: 'a', allocationId: '2', index: 1 })).toBeUndefined();
  expect(
    table.allocate({ jobId: 'b', allocationId: '3', profile: { cores: 1, memoryBytes: 4 * MIB } }),
  ).toBeUndefined();
  expect(table.allocate({ jobId: 'b', allocationId: '4', profile: { cores: 3, memoryBytes: 0 } })).toBeUndefined();
  const dynamic = table.allocate({ jobId: 'b', allocationId: '5', profile: { cores: 2, memoryBytes: 2 * MIB } });
  expect(dynamic).toMatchObject({ index: 2, isDynamic: true });
  expect([table.slotsOf('b'), table.slot('1'), table.isFree(0), table.isFree(1)]).toEqual([
    [dynamic],
    first,
    true,
    false,
  ]);
  expect(table.report().map(({ index, state, jobId }) => [index, state, jobId])).toEqual([
    [0, 'free', undefined],
    [1, 'allocated', 'a'],
    [2, 'allocated', 'b'],
  ]);
});

test("a slot's memory is its own, and goes back with it", () => {
  const { table, memory } = tableOf();
  const slot = table.allocate({ jobId: 'a', allocationId: '1' });
  const block = slot.memory.allocate(32, { purpose: 'sort' });
  expect(() => slot.memory.allocate(1, { purpose: 'sort' })).toThrow(
    expect.objectContaining({ name: 'MemoryBudgetError' }),
  );
  expect(memory.usage().sort).toBe(MIB);
  block.release();
  expect(table.free('1')).toBe(true);
  expect(memory.allocate(128, { purpose: 'sort' }).sizeBytes).toBe(4 * MIB);
});

test('a timeout has a ticket, which any later change makes stale', async () => {
  const clock = manualClock();
  const timeouts = [];
  const { table } = tableOf({ clock, onTimeout: (...timeout) => timeouts.push(timeout) });
  for (const allocationId of ['late', 'prompt']) table.allocate({ jobId: 'a', allocationId, timeoutMs: 100 });
  table.markActive('prompt');
  await advance(clock, 100);
  expect(timeouts.map(([id, ticket]) => [id, table.isValidTimeout(id, ticket)])).toEqual([['late', true]]);
  table.markActive('late');
  table.markInactive('late', 50);
  await advance(clock, 50);
  expect(timeouts.map((timeout) => table.isValidTimeout(...timeout))).toEqual([false, true]);
});

test('a slot that still has tasks is freed with the last of them', () => {
  const evicted = [];
  const { table } = tableOf({ onEvict: (...eviction) => evicted.push(eviction) });
  table.allocate({ jobId: 'a', allocationId: '1', index: 0 });
  expect(() => table.addTask('1', 'x', 'X')).toThrow(/Call markActive first/);
  table.markActive('1');
  table.addTask('1', 'x', 'X');
  table.addTask('1', 'y', 'Y');
  expect(() => table.addTask('1', 'x', 'X')).toThrow(/already/);
  expect([table.tasksOf('a'), table.task('y')]).toEqual([['X', 'Y'], 'Y']);
  expect([table.free('1', 'why'), table.free('1'), table.markActive('1')]).toEqual([false, false, false]);
  expect(evicted).toEqual([
    ['X', 'why'],
    ['Y', 'why'],
  ]);
  expect([table.removeTask('x'), table.slot('1').state]).toEqual(['X', 'releasing']);
  table.removeTask('y');
  expect(table.isFree(0)).toBe(true);
  expect(() => table.markActive('1')).toThrow(/no slot/);
});
