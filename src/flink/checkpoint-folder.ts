import { CheckpointError, PlanError } from '../base/errors.js';
import { writeText } from '../base/whole-files.js';
import { fs } from '../platform/node/builtins.js';
import { nodeFiles } from '../platform/node/files.js';

/** The last job that was submitted with a checkpoint folder. */
export interface JobRecord {
  readonly version: 1;
  readonly id: string;
  readonly cluster: string;
  /** The checkpoint or savepoint that it started from, and the last that a user has named. */
  readonly start: string | undefined;
  readonly origin: string | undefined;
  readonly dropped: readonly string[];
}

const JOB_ID = /^[\da-f]{32}$/;
/** In a data folder: a savepoint refers to it, so it must outlive the job. */
const KEPT = 'kept-for-savepoints';

function newest(folders: readonly string[]): string | undefined {
  return folders
    .map((folder) => ({ folder, status: fs.statSync(`${folder}/_metadata`, { throwIfNoEntry: false }) }))
    .flatMap(({ folder, status }) => (status ? { folder, time: status.mtimeMs } : []))
    .sort((one, other) => other.time - one.time)[0]?.folder;
}

/** What `--checkpoint-dir` holds for a job on Flink: Flink's checkpoints and savepoints, and what it takes to go on from them. */
export class CheckpointFolder {
  /** Flink makes a folder in it for each job. */
  readonly checkpoints: string;
  readonly recordPath: string;
  readonly #finishedPath: string;
  readonly #savepointPath: string;

  /** `path` is absolute, and ends in a slash. */
  constructor(readonly path: string) {
    this.checkpoints = `${path}flink/`;
    this.recordPath = `${this.checkpoints}job.json`;
    this.#finishedPath = `${this.checkpoints}finished`;
    this.#savepointPath = `${this.checkpoints}savepoint-taken-by`;
  }

  get record(): JobRecord | undefined {
    if (!fs.existsSync(this.recordPath)) return undefined;
    const record = JSON.parse(fs.readFileSync(this.recordPath, 'utf8'));
    if (record.version === 1) return record;
    throw new CheckpointError(`${this.recordPath} was written by a later Millrace than this one. Upgrade Millrace.`);
  }

  get isFinished(): boolean {
    return fs.existsSync(this.#finishedPath);
  }

  /** Where the job of this record has got to. */
  async latestOf({ id, start }: JobRecord): Promise<string | undefined> {
    const inside = async (folder: string, prefix: string) =>
      (await nodeFiles.list(folder)).filter((name) => name.startsWith(prefix)).map((name) => folder + name);
    const own =
      newest(await inside(`${this.checkpoints}${id}/`, 'chk-')) ??
      newest(await inside(this.path, `savepoint-${id.slice(0, 6)}-`));
    // Flink removes the checkpoints of a job that stops with a savepoint.
    if (own || !fs.existsSync(this.#savepointPath) || fs.readFileSync(this.#savepointPath, 'utf8') !== id)
      return own ?? start;
    throw new PlanError(
      `The job took a savepoint that is not in ${this.path}, and has left no checkpoint. Name the savepoint with --from, or start afresh with another checkpoint folder.`,
    );
  }

  /** Before the job is submitted. The checkpoints of earlier jobs go, except those that it starts from. */
  async begin(record: JobRecord): Promise<void> {
    await writeText(nodeFiles, `${this.recordPath}.new`, `${JSON.stringify(record)}\n`);
    await nodeFiles.replace(`${this.recordPath}.new`, this.recordPath);
    await nodeFiles.remove(this.#finishedPath);
    await nodeFiles.syncFolder(this.checkpoints);
    for (const name of await nodeFiles.list(this.checkpoints))
      if (JOB_ID.test(name) && !record.start?.includes(name)) await nodeFiles.remove(this.checkpoints + name);
  }

  async noteSavepoint(id: string, dataFolder: string): Promise<void> {
    await writeText(nodeFiles, this.#savepointPath, id);
    await writeText(nodeFiles, dataFolder + KEPT, '');
  }

  /** All output has been published. */
  async finish(dataFolder: string): Promise<void> {
    await writeText(nodeFiles, this.#finishedPath, '');
    if (!fs.existsSync(dataFolder + KEPT)) await nodeFiles.remove(dataFolder);
  }
}
