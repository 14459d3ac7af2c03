// Compiles assembly/ and writes it to src/memory/generated/ as TypeScript: the module's bytes, the
// signatures of its exports and the constants that both sides share. Bytes inside a source file
// need no loader, so the package works unchanged under every bundler.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import asc from 'assemblyscript/asc';

const target = 'src/memory/generated';
const notice = '// Generated from assembly/ by scripts/build-kernels.mjs. Do not edit.\n';

const outputs = new Map();
const { error, stderr } = await asc.main(
  [
    'assembly/index.ts',
    ...['--outFile', 'kernels.wasm', '--bindings', 'raw', '--runtime', 'stub', '--use', 'abort='],
    ...['--enable', 'simd,threads', '--importMemory', '--noExportMemory', '--sharedMemory'],
    ...['--initialMemory', '1', '--maximumMemory', '65536', '-O3', '--noAssert'],
    // No --shrinkLevel: it saves 2 kB gzipped, and makes a sort about a sixth slower.
    // Mixing u32 and usize matters only for a 64-bit memory.
    ...['--disableWarning', '201'],
    // Function names make profiles readable.
    ...(process.argv.includes('--names') ? ['--debug'] : []),
  ],
  { writeFile: (name, contents) => void outputs.set(name, contents) },
);
if (error) {
  console.error(stderr.toString());
  process.exit(1);
}

const binary = Buffer.from(outputs.get('kernels.wasm'));
const memoryImport = Buffer.from('\x03env\x06memory\x02', 'latin1');
const limitsOffset = binary.indexOf(memoryImport) + memoryImport.length;
if (binary[limitsOffset] !== 3) throw new Error('The module does not import a shared memory where expected.');

const signatures = [...outputs.get('kernels.d.ts').matchAll(/export function (\w+\(.*\): \w+);/g)].map(
  // Without AssemblyScript's glue code, every pointer and boolean crosses as a plain number.
  ([, signature]) => `  ${signature.replace(/__\w+(<\w+>)?( \| null)?|boolean/g, 'number')};\n`,
);

// Unlike base64, this spells the same bytes in the same way wherever they are, so it gzips a quarter smaller.
const [FIRST_DIGIT, DIGITS] = [41, 86];
function toText(byte) {
  const digit = String.fromCharCode(FIRST_DIGIT + (byte % DIGITS));
  return byte < DIGITS ? digit : String.fromCharCode(FIRST_DIGIT - Math.floor(byte / DIGITS)) + digit;
}

mkdirSync(target, { recursive: true });
writeFileSync(`${target}/codes.ts`, notice + readFileSync('assembly/codes.ts', 'utf8'));
writeFileSync(
  `${target}/kernels.ts`,
  `${notice}
/** Addresses that a kernel returns are signed; \`>>> 0\` restores those past 2 GiB. */
export interface Kernels {
${signatures.join('')}}

/** Where the flags of the imported memory's limits are. */
export const LIMITS_OFFSET = ${limitsOffset};

export const FIRST_DIGIT = ${FIRST_DIGIT};
export const DIGITS = ${DIGITS};

/** Each byte is a digit. For a larger one, a character that is so many below the first digit adds as many times DIGITS. */
export const MODULE_TEXT: string = ${JSON.stringify(Array.from(binary, toText).join(''))};
`,
);
