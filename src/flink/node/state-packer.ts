// Between a task's own data files, which stay on its machine, and the blocks by key group that Flink stores.

import { setImmediate } from 'node:timers/promises';
import type { WritableFile } from '../../base/files.js';
import { KIB } from '../../base/units.js';
import { checkpointOfFile, dataFileName } from '../../checkpoint/data-file.js';
import type { StoredSubtask, StoredTable } from '../../checkpoint/manifest.js';
import { filesOfSubtask } from '../../checkpoint/manifest.js';
import { ByteArrayOutput } from '../../memory/data-output.js';
import { fs } from '../../platform/node/builtins.js';
import { nodeFiles } from '../../platform/node/files.js';
import { groupsIn, toRanges } from '../../state/key-groups.js';
import { GROUP_OFFSETS } from '../../state/state-table.js';
import { FRAME_HEADER_BYTES, KEYED_FRAME_HEADER_BYTES } from '../../types/columns/frame-codec.js';
import type { Description, SubtaskDescription } from '../state-format.js';
import {
  BLOCK_HEADER_BYTES,
  blocksOf,
  encodeBlock,
  encodeDescription,
  readDescriptions,
  subtasksIn,
} from '../state-format.js';
import type { Start, Wire } from './wire.js';

/** A key group's entries are gathered into blocks of about this size. */
const BLOCK_BYTES = 32 * KIB;
const TABLES_PER_SUBTASK = 2 ** 16;
/** Flink may still be copying the files of this many checkpoints. */
const KEPT_CHECKPOINTS = 2;

type Stretch = [position: number, length: number];

/** A file with one operator's state, and where its parts are. */
class Pack {
  readonly common: Stretch[] = [];
  readonly groups: Record<number, Stretch[]> = {};
  #length = 0;

  constructor(
    readonly path: string,
    private readonly file: WritableFile,
  ) {}

  /** Without a group, every subtask gets it back. */
  async append(block: Buffer, group?: number): Promise<void> {
    if (group !== undefined) this.groups[group] ??= [];
    (group === undefined ? this.common : this.groups[group]).push([this.#length, block.length]);
    this.#length += block.length;
    await this.file.write(block);
  }

  async close(): Promise<Pick<Pack, 'path' | 'common' | 'groups'>> {
    await this.file.close();
    return { path: this.path, common: this.common, groups: this.groups };
  }
}

/** Stretches of keyed frames that are of one key group. */
function* runsIn(frames: Buffer, groupOffset: number): Generator<[group: number, run: Buffer]> {
  const groupAt = (frame: number) => frames.readUInt16BE(frame + KEYED_FRAME_HEADER_BYTES + groupOffset) & 0x7fff;
  for (let start = 0, end = 0; start < frames.length; start = end) {
    const group = groupAt(start);
    while (end < frames.length && groupAt(end) === group) end += FRAME_HEADER_BYTES + frames.readInt32BE(end);
    yield [group, frames.subarray(start, end)];
  }
}

export interface OperatorState {
  readonly uid: string;
  readonly description: Description;
  /** In the order of the description's. */
  readonly tables: readonly StoredTable[];
}

export function operatorStateOf(uid: string, subtask: number, { tables = [], ...rest }: StoredSubtask): OperatorState {
  const packed = tables.map(({ parts, ...spec }, place) => ({
    ...spec,
    tag: subtask * TABLES_PER_SUBTASK + place,
    groups: toRanges(parts.flatMap(({ groups }) => groupsIn(groups)).sort((one, other) => one - other)),
  }));
  return { uid, description: { ...rest, uid, subtask, tables: packed }, tables };
}

export class StatePacker {
  /** For the task's data files; it ends in a slash. */
  readonly dataFolder: string;
  readonly #packFolders: string[] = [];
  #packing = Promise.resolve();

  constructor(
    private readonly wire: Pick<Wire, 'sendJson'>,
    private readonly folder: string,
  ) {
    this.dataFolder = `${folder}/state/`;
  }

  /** What each earlier subtask had, with this one's key groups in a data file. */
  unpack(uid: string, { common, keyed }: Start['restored'][string]): StoredSubtask[] {
    const subtasks = subtasksIn(readDescriptions(common), uid);
    readDescriptions(keyed);
    fs.appendFileSync(keyed, fs.readFileSync(common).subarray(BLOCK_HEADER_BYTES));
    const file = { name: `${dataFileName(0, nodeFiles)}.state`, bytes: fs.statSync(keyed).size, crc: 0 };
    fs.mkdirSync(this.dataFolder, { recursive: true });
    fs.renameSync(keyed, this.dataFolder + file.name);
    return subtasks.map(({ tables, ...rest }) => ({
      ...rest,
      tables: tables.map(({ tag, groups, ...spec }) => ({ ...spec, parts: [{ file, tag, groups }] })),
    }));
  }

  /** Tells Java where the state is once it has been written, which happens while the task goes on. */
  pack(checkpoint: number, states: readonly OperatorState[]): Promise<void> {
    this.#packing = this.#packing.then(async () => {
      const folder = `${this.folder}/checkpoint-${checkpoint}`;
      const packed = new Map<string, unknown>();
      for (const [place, state] of states.entries())
        packed.set(state.uid, await this.#write(`${folder}/${place}`, state));
      this.wire.sendJson('snapshot', { checkpoint, states: Object.fromEntries(packed) });
      if (this.#packFolders.push(folder) > KEPT_CHECKPOINTS)
        await nodeFiles.remove(this.#packFolders.shift() as string);
      await this.#prune(checkpoint, states);
    });
    return this.#packing;
  }

  async #prune(checkpoint: number, states: readonly OperatorState[]): Promise<void> {
    const needed = new Set(states.flatMap(filesOfSubtask).map(({ name }) => name));
    for (const name of await nodeFiles.list(this.dataFolder))
      if (checkpointOfFile(name) <= checkpoint && !needed.has(name)) await nodeFiles.remove(this.dataFolder + name);
  }

  async #write(path: string, { description, tables }: OperatorState): Promise<unknown> {
    const pack = new Pack(path, await nodeFiles.create(path));
    await pack.append(encodeDescription(description));
    for (const [place, table] of tables.entries())
      await this.#writeTable(pack, table, (description as SubtaskDescription).tables[place].tag);
    return pack.close();
  }

  async #writeTable(pack: Pack, { sharing, parts }: StoredTable, tag: number): Promise<void> {
    const groupOffset = GROUP_OFFSETS[sharing];
    const gathered = new Map<number, ByteArrayOutput>();
    const flush = async (group: number, output: ByteArrayOutput) => {
      if (output.length > 0) await pack.append(encodeBlock(tag, output.bytes.subarray(0, output.length)), group);
      output.clear();
    };
    for (const part of parts) {
      const live = new Set(groupsIn(part.groups));
      for (const block of blocksOf(this.dataFolder + part.file.name)) {
        if (block.tag !== part.tag) continue;
        if (groupOffset < 0 && live.has(0)) await pack.append(encodeBlock(tag, block.bytes));
        for (const [group, run] of groupOffset < 0 ? [] : runsIn(block.bytes, groupOffset)) {
          if (!live.has(group)) continue;
          const output = gathered.get(group) ?? new ByteArrayOutput();
          gathered.set(group, output);
          if (output.length + run.length > BLOCK_BYTES) await flush(group, output);
          output.writeBytes(run);
        }
        await setImmediate();
      }
    }
    for (const [group, output] of gathered) await flush(group, output);
  }
}
