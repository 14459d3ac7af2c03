import backpressure from '../examples/backpressure.ts?raw';
import join from '../examples/join.ts?raw';
import recovery from '../examples/recovery.ts?raw';
import sort from '../examples/sort.ts?raw';
import windows from '../examples/windows.ts?raw';
import wordCount from '../examples/word-count.ts?raw';

export interface Example {
  readonly id: string;
  readonly title: string;
  /** What to look for, and what to try. */
  readonly guide: string;
  readonly code: string;
  readonly memory: string;
  /** What the parameter `output` is. */
  readonly output: 'stream' | 'file' | 'folder';
  /** With `kept`, a run goes on from where the last one had got to. */
  readonly checkpoints?: 'fresh' | 'kept';
}

export const EXAMPLES: readonly Example[] = [
  {
    id: 'word-count',
    title: 'Word count',
    guide:
      'Steps that need no exchange form a chain, which runs as one task in each subtask. Each word goes to the subtask that owns its key.',
    code: wordCount,
    memory: '64MiB',
    output: 'stream',
  },
  {
    id: 'windows',
    title: 'Windows with late data',
    guide:
      'A window closes when the watermark passes its end. Follow the watermark and the late records under Subtasks.',
    code: windows,
    memory: '64MiB',
    output: 'stream',
  },
  {
    id: 'backpressure',
    title: 'Backpressure',
    guide:
      'A slow step fills the queues and holds up its source. Checkpoints wait behind those queues: switch on debloating or unaligned checkpoints, and compare under Buffers and Recovery.',
    code: backpressure,
    memory: '64MiB',
    output: 'stream',
    checkpoints: 'fresh',
  },
  {
    id: 'join',
    title: 'A join',
    guide:
      'The customers go into hash tables first, while the orders wait. Watch the backpressure move, and the tables under Memory.',
    code: join,
    memory: '128MiB',
    output: 'stream',
  },
  {
    id: 'sort',
    title: 'A sort that spills',
    guide:
      "The rows are several times the memory budget, so sorted runs go to this browser's private disk. A second region merges them once the first has finished: see Timeline.",
    code: sort,
    memory: '16MiB',
    output: 'file',
  },
  {
    id: 'recovery',
    title: 'Crash and recovery',
    guide:
      'Results are published at each checkpoint. Kill a worker, or reload this page and run again: the job goes on from its last checkpoint, and no row is lost or repeated.',
    code: recovery,
    memory: '64MiB',
    output: 'folder',
    checkpoints: 'kept',
  },
];
