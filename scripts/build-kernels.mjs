// Compiles assembly/ and writes it to src/memory/generated/ as TypeScript: the module's bytes, the
// signatures of its exports and the constants that both sides share. Bytes inside a source file
// need no loader, so the package works unchanged under every bundler.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import asc from 'assemblyscript/asc';
import { partsOf } from './kernel-parts.mjs';

const target = 'src/memory/generated';
const notice = '// Generated from assembly/ by scripts/build-kernels.mjs. Do not edit.\n';

const outputs = new Map();
async function compile(...options) {
  const { error, stderr } = await asc.main(
    [
      ...['assembly/index.ts', '--outFile', 'kernels.wasm', '--runtime', 'stub', '--use', 'abort='],
      ...['--enable', 'simd,threads', '--importMemory', '--noExportMemory', '--sharedMemory'],
      ...['--initialMemory', '1', '--maximumMemory', '65536', '--noAssert'],
      // Mixing u32 and usize matters only for a 64-bit memory.
      ...['--disableWarning', '201'],
      ...options,
    ],
    { writeFile: (name, contents) => void outputs.set(name, contents) },
  );
  if (error) {
    console.error(stderr.toString());
    process.exit(1);
  }
}

// Only the signatures are kept from this: with bindings, the module would export an allocator that nothing calls.
await compile('--bindings', 'raw');
// No --shrinkLevel: it saves 2 kB gzipped, and makes a sort about a sixth slower. Function names make profiles readable.
await compile('--textFile', 'kernels.wat', '-O3', ...(process.argv.includes('--names') ? ['--debug'] : []));

const binary = Buffer.from(outputs.get('kernels.wasm'));
const memoryImport = Buffer.from('\x03env\x06memory\x02', 'latin1');
const limitsOffset = binary.indexOf(memoryImport) + memoryImport.length;
if (binary[limitsOffset] !== 3) throw new Error('The module does not import a shared memory where expected.');

const signatures = new Map(
  [...outputs.get('kernels.d.ts').matchAll(/export function (\w+)(\(.*\): \w+);/g)].map(
    // Without AssemblyScript's glue code, every pointer and boolean crosses as a plain number.
    ([, name, signature]) => [name, `  ${name}${signature.replace(/__\w+(<\w+>)?( \| null)?|boolean/g, 'number')};\n`],
  ),
);

// Unlike base64, this spells the same bytes in the same way wherever they are, so it gzips a quarter smaller.
const [FIRST_DIGIT, DIGITS] = [41, 86];
function toText(byte) {
  const digit = String.fromCharCode(FIRST_DIGIT + (byte % DIGITS));
  return byte < DIGITS ? digit : String.fromCharCode(FIRST_DIGIT - Math.floor(byte / DIGITS)) + digit;
}

function declarationsOf({ folder, exports, ranges }) {
  const pieces = ranges.map(([start, end]) => [start, Array.from(binary.subarray(start, end), toText).join('')]);
  const prefix = folder ? folder[0].toUpperCase() + folder.slice(1) : '';
  return `
/** Addresses that a kernel returns are signed; \`>>> 0\` restores those past 2 GiB. */
export interface ${prefix}Kernels {
${exports.map((name) => signatures.get(name)).join('')}}

export const ${(folder ?? 'engine').toUpperCase()}_PIECES: Pieces = ${JSON.stringify(pieces)};
`;
}

mkdirSync(target, { recursive: true });
writeFileSync(`${target}/codes.ts`, notice + readFileSync('assembly/codes.ts', 'utf8'));
// The parts share a file so that they are neighbours in a bundle, which then gzips 2 kB smaller.
writeFileSync(
  `${target}/kernels.ts`,
  `${notice}
export const MODULE_BYTES = ${binary.length};

/** Where the flags of the imported memory's limits are. */
export const LIMITS_OFFSET = ${limitsOffset};

export const FIRST_DIGIT = ${FIRST_DIGIT};
export const DIGITS = ${DIGITS};

/**
 * Offsets in the module, and the bytes from there. Each byte is a digit. For a larger one, a character that is so many
 * below the first digit adds as many times DIGITS.
 */
export type Pieces = readonly (readonly [number, string])[];
${partsOf(binary, outputs.get('kernels.wat')).map(declarationsOf).join('')}`,
);
