import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify, stripVTControlCharacters } from 'node:util';
import { CheckpointError, MillraceError, PlanError } from '../../base/errors.js';
import { fs } from '../../platform/node/builtins.js';
import { codeOf } from '../../platform/node/file-errors.js';
import { nodeFiles } from '../../platform/node/files.js';
import type { Description } from '../state-format.js';
import { readDescriptions } from '../state-format.js';

/** Beside the engine's own files. */
export const BRIDGE_SOURCES = fileURLToPath(new URL('./flink-bridge', import.meta.url));
const LEAST_JAVA = 17;
const NEEDS = `--flink needs a JDK, version ${LEAST_JAVA} or later, and Maven on this machine`;

/** One of the JDK's programs, or Maven. Resolves to what it printed. */
async function execute(tool: 'java' | 'jar' | 'javac' | 'mvn', args: readonly string[], cwd?: string): Promise<string> {
  const { JAVA_HOME } = process.env;
  const command = JAVA_HOME && tool !== 'mvn' ? join(JAVA_HOME, 'bin', tool) : tool;
  try {
    const { stdout, stderr } = await promisify(execFile)(command, args, { cwd, maxBuffer: 2 ** 26 });
    return stdout + stderr;
  } catch (error) {
    if (codeOf(error) === 'ENOENT')
      throw new PlanError(`There is no ${command}. ${NEEDS}: install them, or run the job without --flink.`);
    const { stdout = '', stderr = '' } = error as { stdout?: string; stderr?: string };
    throw new MillraceError(
      `${tool} failed:\n${stripVTControlCharacters(stdout + stderr)
        .trim()
        .slice(0, 4000)}`,
    );
  }
}

function digestOfSources(): string {
  const hash = createHash('sha256');
  for (const name of (fs.readdirSync(BRIDGE_SOURCES, { recursive: true }) as string[]).sort())
    if (/\.(java|xml)$/.test(name)) hash.update(name).update(fs.readFileSync(join(BRIDGE_SOURCES, name)));
  return hash.digest('hex').slice(0, 16);
}

/** The compiled Java side. It is built once for each version of its sources. */
export class Bridge {
  private constructor(private readonly target: string) {}

  static async build(notify: (notice: string) => void): Promise<Bridge> {
    const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'millrace');
    const bridge = new Bridge(join(cache, `flink-bridge-${digestOfSources()}`));
    if (fs.existsSync(bridge.target) && bridge.#jars.every((jar) => fs.existsSync(jar))) return bridge;

    const version = Number(/javac (?:1\.)?(\d+)/.exec(await execute('javac', ['-version']))?.[1]);
    if (version < LEAST_JAVA)
      throw new PlanError(`The JDK here is version ${version}. ${NEEDS}: install one, or set JAVA_HOME.`);
    notify('Building the bridge to Flink with Maven. This happens once.');
    const project = nodeFiles.temporaryFolder(cache);
    try {
      fs.cpSync(BRIDGE_SOURCES, project.path, { recursive: true });
      const goals = ['compiler:compile', 'dependency:build-classpath', '-Dmdep.outputFile=target/classpath.txt'];
      await execute('mvn', ['--batch-mode', '--quiet', ...goals], project.path);
      // Another run may have built the same in the meantime, and be using it.
      if (fs.existsSync(bridge.target))
        fs.renameSync(join(project.path, 'target/classpath.txt'), join(bridge.target, 'classpath.txt'));
      else fs.renameSync(join(project.path, 'target'), bridge.target);
    } finally {
      await project.remove();
    }
    return bridge;
  }

  get #jars(): string[] {
    return fs.readFileSync(join(this.target, 'classpath.txt'), 'utf8').trim().split(delimiter);
  }

  /** Makes a jar of the bridge and of everything in `folder`. */
  async pack(folder: string, jar: string): Promise<void> {
    const contents = [join(this.target, 'classes'), folder].flatMap((own) => ['-C', own, '.']);
    await execute('jar', ['--create', '--file', jar, '--main-class', 'millrace.flink.Main', ...contents]);
  }

  async readSavepoint(path: string): Promise<Description[]> {
    const folder = nodeFiles.temporaryFolder();
    try {
      fs.mkdirSync(folder.path, { mode: 0o700 });
      const classpath = [join(this.target, 'classes'), ...this.#jars].join(delimiter);
      await execute('java', ['-cp', classpath, 'millrace.flink.ReadSavepoint', path, `${folder.path}/state`]).catch(
        (error) => {
          if (error instanceof PlanError) throw error;
          const cause = /(?:Exception|Error)\b[^\n]*/.exec(error.message.replace('Exception in thread', ''))?.[0];
          throw new CheckpointError(
            `Flink cannot read ${path} (${cause}). Put it back from a backup, or start from another with --from.`,
          );
        },
      );
      return readDescriptions(`${folder.path}/state`);
    } finally {
      await folder.remove();
    }
  }
}
