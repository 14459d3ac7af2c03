// Each segment has one word in shared memory that says who holds it. Any thread can read or reclaim
// it, and nothing is locked. The top byte counts releases, so that a stale handle is told from a
// new lease by the same owner.

/** What memory is used for. */
export type MemoryPurpose = 'working' | 'network' | 'sort' | 'state' | 'control';

export const PURPOSES: readonly MemoryPurpose[] = ['working', 'network', 'sort', 'state', 'control'];

export interface MemoryOwner {
  readonly purpose: MemoryPurpose;
  /** Whose it is, for `releaseAll`: a whole number below 2^21. The engine uses one a task. */
  readonly id: number;
}

export const MAX_OWNER_ID = 2 ** 21 - 1;
const OWNER_MASK = 0xffffff;

/** In place of an owner: free, or free within a part that has been carved out for another manager. */
export const FREE = 0;
export const CARVED = 7;

export function isFree(lease: number, freeMark: number): boolean {
  return (lease & OWNER_MASK) === freeMark;
}

export function leased(free: number, owner: MemoryOwner | undefined): number {
  return (free & ~OWNER_MASK) | (owner ? (owner.id << 3) | (PURPOSES.indexOf(owner.purpose) + 1) : CARVED);
}

export function released(lease: number, freeMark: number): number {
  return ((lease | OWNER_MASK) + 1) | freeMark;
}

export function ownerOf(lease: number): MemoryOwner | undefined {
  return isFree(lease, FREE) || isFree(lease, CARVED)
    ? undefined
    : { purpose: PURPOSES[(lease & 7) - 1], id: (lease & OWNER_MASK) >> 3 };
}
