import type { Clock } from '../base/clock.js';
import { crc32OfText } from '../base/crc32.js';
import { CheckpointError, PlanError } from '../base/errors.js';
import type { Files } from '../base/files.js';
import { DURABLE } from '../base/files.js';
import { digestOf, folderOf, readText, writeText } from '../base/whole-files.js';
import { checkpointOfFile, paddedId } from './data-file.js';
import type { Manifest } from './manifest.js';
import { decodeManifest, encodeManifest, filesOfManifest } from './manifest.js';

const MANIFEST_NAME = /^checkpoint-(\d{9,})\.json$/;
/** Holds the number of the last checkpoint whose results have all been published. */
const COMMITTED = 'committed';
const UNFINISHED = '.unfinished';

class DamagedError extends CheckpointError {
  constructor(path: string, problem: string) {
    super(
      `The checkpoint ${path} is damaged: ${problem}.\n` +
        'Put it back from a backup. To go on from an older one, which can publish some results twice, pass --skip-damaged (checkpoint.skipDamaged).',
    );
  }
}

export interface LoadedCheckpoint {
  readonly manifest: Manifest;
  readonly storage: CheckpointStorage;
  readonly isCommitted: boolean;
}

/** A folder of checkpoints. One is complete once its manifest has its name, which happens in one step after all else is durable. */
export class CheckpointStorage {
  readonly dataFolder: string;
  /** The names of the data files of each manifest that has been read or written. */
  readonly #references = new Map<number, readonly string[]>();

  /** `folder` ends in a slash. */
  constructor(
    private readonly ports: { readonly files: Files; readonly clock: Clock },
    readonly folder: string,
  ) {
    this.dataFolder = `${folder}data/`;
  }

  /** Takes a manifest's path, or that of a savepoint or another folder, which stands for its last checkpoint. */
  static async load(ports: CheckpointStorage['ports'], given: string): Promise<LoadedCheckpoint> {
    const path = given.replaceAll('\\', '/');
    const id = MANIFEST_NAME.exec(path.slice(folderOf(path).length))?.[1];
    const storage = new CheckpointStorage(ports, id ? folderOf(path) || './' : path.replace(/\/?$/, '/'));
    const found = !id
      ? await storage.latest()
      : (await storage.ids()).includes(Number(id))
        ? await storage.#load(Number(id))
        : undefined;
    if (!found) throw new PlanError(`There is no completed checkpoint or savepoint at ${given}. Check the path.`);
    return found;
  }

  pathOf(id: number): string {
    return `${this.folder}checkpoint-${paddedId(id)}.json`;
  }

  /** In rising order. */
  async ids(): Promise<number[]> {
    const names = await this.ports.files.list(this.folder);
    return names
      .flatMap((name) => MANIFEST_NAME.exec(name)?.[1] ?? [])
      .map(Number)
      .sort((one, other) => one - other);
  }

  async savepoints(): Promise<string[]> {
    return (await this.ports.files.list(this.folder)).filter((name) => /^savepoint-\d+$/.test(name)).sort();
  }

  /** No checkpoint or savepoint that has ever been completed here has a higher number. */
  async highestId(): Promise<number> {
    const savepoints = (await this.savepoints()).map((name) => Number(name.replace(/\D+/, '')));
    return Math.max(await this.#committedId(), ...(await this.ids()), ...savepoints);
  }

  /** Committing again is harmless, so a mark that cannot be read counts as none. */
  async #committedId(): Promise<number> {
    const { files } = this.ports;
    if (!(await files.list(this.folder)).includes(COMMITTED)) return 0;
    const [id, crc] = (await readText(files, this.folder + COMMITTED)).trim().split(' ');
    return crc === crc32OfText(id) ? Number(id) : 0;
  }

  #noteReferences(manifest: Manifest): void {
    this.#references.set(
      manifest.id,
      filesOfManifest(manifest).map(({ name }) => name),
    );
  }

  async #read(id: number): Promise<Manifest> {
    const path = this.pathOf(id);
    const manifest = decodeManifest(await readText(this.ports.files, path), path);
    if (manifest?.id !== id) throw new DamagedError(path, 'its text is not what was written');
    this.#noteReferences(manifest);
    return manifest;
  }

  async verify(manifest: Manifest): Promise<void> {
    const present = new Set(await this.ports.files.list(this.dataFolder));
    for (const { name, bytes, crc } of filesOfManifest(manifest)) {
      // Only names from the listing are opened, so a manifest cannot point outside its folder.
      const found = present.has(name) ? await digestOf(this.ports, this.dataFolder + name) : undefined;
      const problem = !found
        ? 'is missing'
        : found.bytes !== bytes
          ? `has ${found.bytes} bytes in place of ${bytes}`
          : found.crc !== crc && 'does not match its checksum';
      if (problem) throw new DamagedError(this.pathOf(manifest.id), `its file ${this.dataFolder + name} ${problem}`);
    }
  }

  async #load(id: number): Promise<LoadedCheckpoint> {
    const manifest = await this.#read(id);
    await this.verify(manifest);
    return { manifest, storage: this, isCommitted: (await this.#committedId()) >= id };
  }

  /** The last completed checkpoint, verified. Damaged ones are passed over only if there is an `onSkip` to tell. */
  async latest(onSkip?: (problem: string) => void): Promise<LoadedCheckpoint | undefined> {
    const [ids, committed] = [await this.ids(), await this.#committedId()];
    const candidates = committed > (ids.at(-1) ?? 0) ? [...ids, committed] : ids;
    for (const id of candidates.toReversed()) {
      try {
        if (!ids.includes(id)) throw new DamagedError(this.pathOf(id), 'it was completed, and is missing');
        return await this.#load(id);
      } catch (error) {
        if (!(error instanceof DamagedError) || !onSkip) throw error;
        onSkip(error.message.split('\n')[0]);
      }
    }
    return undefined;
  }

  async #writeAtomically(path: string, text: string): Promise<void> {
    const { files } = this.ports;
    await writeText(files, path + UNFINISHED, text);
    await files.replace(path + UNFINISHED, path);
    await files.syncFolder(this.folder);
  }

  async publish(manifest: Manifest): Promise<void> {
    await this.#writeAtomically(this.pathOf(manifest.id), encodeManifest(manifest));
    this.#noteReferences(manifest);
  }

  markCommitted(id: number): Promise<void> {
    return this.#writeAtomically(this.folder + COMMITTED, `${id} ${crc32OfText(String(id))}\n`);
  }

  /** Brings in the data of a checkpoint from another folder. */
  async copyData({ manifest, storage }: Pick<LoadedCheckpoint, 'manifest' | 'storage'>): Promise<void> {
    const { files } = this.ports;
    const present = new Set(await files.list(this.dataFolder));
    for (const { name, bytes, crc } of filesOfManifest(manifest)) {
      const path = this.dataFolder + name;
      const found = present.has(name) ? await digestOf(this.ports, path) : undefined;
      const isThere = found?.bytes === bytes && found.crc === crc;
      if (!isThere) await files.remove(path);
      // Even a whole copy may be from a run that died before it was synced.
      await files.append(path, isThere ? [] : [{ path: storage.dataFolder + name, start: 0, end: bytes }], DURABLE);
    }
  }

  /** A copy of a committed checkpoint that stands alone, and that nothing ever removes. Returns its path. */
  async saveCopy(manifest: Manifest): Promise<string> {
    const copy = new CheckpointStorage(this.ports, `${this.folder}savepoint-${paddedId(manifest.id)}/`);
    await copy.copyData({ manifest, storage: this });
    await copy.publish(manifest);
    await copy.markCommitted(manifest.id);
    return copy.folder.slice(0, -1);
  }

  /** Keeps the last `count` checkpoints, and the data of those and of `inUse`. Files of checkpoints after `upTo` may still be on their way. */
  async prune(count: number, upTo: number, inUse?: Manifest): Promise<void> {
    const { files } = this.ports;
    const ids = await this.ids();
    for (const id of ids.splice(0, Math.max(0, ids.length - count))) {
      await files.remove(this.pathOf(id));
      this.#references.delete(id);
    }
    for (const id of ids.filter((own) => !this.#references.has(own))) {
      await this.#read(id).catch((error) => {
        if (!(error instanceof DamagedError)) throw error;
      });
    }
    const wanted = new Set([
      ...ids.flatMap((id) => this.#references.get(id) ?? []),
      ...(inUse ? filesOfManifest(inUse).map(({ name }) => name) : []),
    ]);
    for (const name of await files.list(this.dataFolder))
      if (checkpointOfFile(name) <= upTo && !wanted.has(name)) await files.remove(this.dataFolder + name);
    for (const name of await files.list(this.folder))
      if (name.endsWith(UNFINISHED) && MANIFEST_NAME.test(name.slice(0, -UNFINISHED.length)))
        await files.remove(this.folder + name);
  }

  /** Forgets all checkpoints. Savepoints stay. */
  async clear(): Promise<void> {
    await this.markCommitted(0);
    for (const id of await this.ids()) await this.ports.files.remove(this.pathOf(id));
    // No manifest must come back after its data has gone.
    await this.ports.files.syncFolder(this.folder);
  }
}
