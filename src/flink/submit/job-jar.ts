import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { serialize } from 'node:v8';
import { PEERS } from '../../connectors/peers.js';
import { fs } from '../../platform/node/builtins.js';
import { bundleJobToTravel, bundlePeer } from '../../platform/node/bundle-job.js';
import type { Submission } from '../submission.js';
import { Bundle } from '../submission.js';
import { BRIDGE_SOURCES, type Bridge } from './java.js';

const ENGINE_FOLDER = fileURLToPath(new URL('.', import.meta.url));

/** The packages of the connectors that a job imports, where the engine will find them. One that it does not use need not be installed. */
async function peerFiles(entries: ReadonlySet<string>): Promise<[string, Uint8Array | string][]> {
  const files: [string, Uint8Array | string][] = [];
  for (const name of Object.entries(PEERS).flatMap(([entry, peers]) => (entries.has(entry) ? peers : []))) {
    const [folder, code] = [`${Bundle.engine}/node_modules/${name}`, await bundlePeer(name)];
    if (code)
      files.push(
        [`${folder}/index.js`, code],
        [`${folder}/package.json`, '{ "type": "module", "exports": "./index.js" }'],
      );
  }
  return files;
}

/** A job's module with all that it imports, and the engine with its WebAssembly. */
export class JobBundle {
  private constructor(private readonly files: ReadonlyMap<string, Uint8Array | string>) {}

  static async of(jobFile: string): Promise<JobBundle> {
    const engine = fs.readdirSync(ENGINE_FOLDER).filter((name) => name.endsWith('.js') && !name.startsWith('ui'));
    const entries = new Set<string>();
    const job = await bundleJobToTravel(jobFile, `./${Bundle.engine}/`, (entry) => entries.add(entry));
    return new JobBundle(
      new Map<string, Uint8Array | string>([
        [Bundle.job, job],
        ...(await peerFiles(entries)),
        ['launch.cjs', fs.readFileSync(join(BRIDGE_SOURCES, 'launch.cjs'))],
        [`${Bundle.engine}/package.json`, '{ "type": "module" }'],
        ...engine.map((name) => [`${Bundle.engine}/${name}`, fs.readFileSync(ENGINE_FOLDER + name)] as const),
      ]),
    );
  }

  /** The files that each subtask unpacks. */
  get names(): string[] {
    return [...this.files.keys(), Bundle.submission];
  }

  /** Resolves to the path of the jar, which is in `folder`. */
  async pack(bridge: Bridge, submission: Submission, topology: object, folder: string): Promise<string> {
    const contents = join(folder, 'contents');
    fs.mkdirSync(folder, { mode: 0o700 });
    for (const [name, bytes] of [
      ...this.files,
      [Bundle.submission, serialize(submission)],
      ['topology.json', JSON.stringify(topology)],
    ] as const) {
      const path = join(contents, 'millrace/bundle', name);
      fs.mkdirSync(dirname(path), { recursive: true });
      fs.writeFileSync(path, bytes);
    }
    const jar = join(folder, 'millrace-job.jar');
    await bridge.pack(contents, jar);
    return jar;
  }
}
