// Node 20 cannot import TypeScript, and a loader hook would start one more thread for each worker.
// So a job and the local files it imports are compiled into one module. Packages stay where they are, unless the job is to travel.
import { basename, dirname, extname } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { BuildFailure, BuildOptions, Loader, Plugin } from 'esbuild';
import { PlanError } from '../../base/errors.js';
import { fs } from './builtins.js';

const { createRequire, isBuiltin } = process.getBuiltinModule('node:module');
const require = createRequire(import.meta.url);
const RESOLVING = 'millrace.resolving';

function externalPackages(): Plugin {
  return {
    name: 'packages',
    setup(build) {
      build.onResolve({ filter: /^[^./#]/ }, async ({ path, kind, resolveDir, pluginData }) => {
        if (pluginData === RESOLVING || kind === 'entry-point') return undefined;
        if (isBuiltin(path) || /^(file|data):/.test(path)) return { path, external: true };
        // The job must use the very copy of the engine that runs it, wherever the job's file is.
        const found = /^millrace(\/|$)/.test(path)
          ? require.resolve(path)
          : (await build.resolve(path, { kind, resolveDir, pluginData: RESOLVING })).path;
        // A path alias, or a package that only has TypeScript, is compiled in.
        if (!found || /\.[cm]?tsx?$/.test(found)) return undefined;
        return { path: kind === 'require-call' ? found : pathToFileURL(found).href, external: true };
      });
    },
  };
}

/** Each file keeps its own `import.meta.url`, so that paths relative to it still work. */
function ownLocations(transform: typeof import('esbuild').transform): Plugin {
  return {
    name: 'locations',
    setup(build) {
      build.onLoad({ filter: /\.[cm]?[jt]s$/ }, async ({ path }) => {
        const source = fs.readFileSync(path, 'utf8');
        if (!/import\.meta|__dirname|__filename/.test(source)) return undefined;
        const meta = {
          'import.meta.url': pathToFileURL(path).href,
          'import.meta.filename': path,
          'import.meta.dirname': dirname(path),
        };
        const values = { ...meta, __filename: path, __dirname: dirname(path) };
        const define = Object.fromEntries(Object.entries(values).map(([name, value]) => [name, JSON.stringify(value)]));
        const loader: Loader = extname(path).endsWith('ts') ? 'ts' : 'js';
        return {
          contents: (await transform(source, { loader, define, sourcemap: 'inline', sourcefile: path })).code,
          loader: 'js',
        };
      });
    },
  };
}

function describeFailure({ errors }: BuildFailure): string {
  return errors
    .map(({ text, location }) =>
      location ? `${location.file}:${location.line}:${location.column + 1}: ${text}` : text,
    )
    .join('\n');
}

async function compile(path: string, options: BuildOptions, packages: Plugin): Promise<Uint8Array> {
  const esbuild = require('esbuild') as typeof import('esbuild');
  const { outputFiles } = await esbuild
    .build({
      ...options,
      entryPoints: [path],
      write: false,
      bundle: true,
      format: 'esm',
      platform: 'node',
      conditions: [],
      sourcemap: 'inline',
      sourcesContent: false,
      logLevel: 'silent',
      // For CommonJS files that require packages.
      banner: { js: `var require = process.getBuiltinModule('node:module').createRequire(${JSON.stringify(path)});` },
      plugins: [packages, ownLocations(esbuild.transform)],
    })
    .catch((error) => {
      if (!Array.isArray((error as BuildFailure).errors)) throw error;
      throw new PlanError(`The job does not compile.\n${describeFailure(error as BuildFailure)}`);
    });
  return outputFiles[0].contents;
}

/** The code of a module that will be stored at `target`. */
export function bundleJob(path: string, target: string): Promise<Uint8Array> {
  return compile(path, { outfile: target, target: `node${process.versions.node}` }, externalPackages());
}

/** A package and all that it imports, as one module. Undefined if it is not installed beside Millrace. */
export async function bundlePeer(name: string): Promise<Uint8Array | undefined> {
  try {
    import.meta.resolve(name);
  } catch {
    return undefined;
  }
  const { outputFiles } = await (require('esbuild') as typeof import('esbuild')).build({
    entryPoints: [name],
    absWorkingDir: dirname(fileURLToPath(import.meta.url)),
    // A CommonJS build would come out with only a default export.
    mainFields: ['module', 'main'],
    write: false,
    bundle: true,
    format: 'esm',
    platform: 'node',
    logLevel: 'silent',
    // Its main module reads its WebAssembly from a file.
    alias: { '@platformatic/wasm-utils': '@platformatic/wasm-utils/bundled' },
    banner: { js: "var require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
  });
  return outputFiles[0].contents;
}

/**
 * For other machines: packages are compiled in, and Millrace's entry points are in `engineFolder`; `onEntry` hears of each.
 * Stacks name the files as they are here.
 */
export function bundleJobToTravel(
  path: string,
  engineFolder: string,
  onEntry: (name: string) => void,
): Promise<Uint8Array> {
  const engine: Plugin = {
    name: 'engine',
    setup(build) {
      build.onResolve({ filter: /^millrace(\/|$)/ }, ({ path: name }) => {
        onEntry(basename(name));
        return { path: engineFolder + basename(require.resolve(name)), external: true };
      });
      build.onLoad({ filter: /\.node$/ }, ({ path: addon }) => ({
        errors: [
          {
            text: `${addon} is a native addon, which cannot travel with the job. Use a package that is JavaScript or WebAssembly.`,
          },
        ],
      }));
    },
  };
  return compile(path, { outfile: '/job.mjs', sourceRoot: 'file:///', target: 'node20.19' }, engine);
}
