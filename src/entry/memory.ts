export { ByteArrayInput, type DataInput } from '../memory/data-input.js';
export { ByteArrayOutput, type DataOutput } from '../memory/data-output.js';
export type { MemoryOwner, MemoryPurpose } from '../memory/lease.js';
export type { MemoryBlock } from '../memory/memory-block.js';
export { MemoryManager, type MemoryManagerHandle, type MemoryUsage } from '../memory/memory-manager.js';
export { MemorySegment, SEGMENT_BYTES } from '../memory/memory-segment.js';
export { PagedInputView, PagedOutputView } from '../memory/paged-views.js';
