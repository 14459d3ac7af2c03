import { runProgram } from '../scripts/runtimes.mjs';
import { printTable } from './measure.mjs';

export const SUITES_PROGRAM = 'bench/suites/program.ts';

export function printSuites(results) {
  const rows = results.map(({ title, nanoseconds: { Millrace: own, ...peers } }) => {
    const [peer, other] = Object.entries(peers).sort(([, one], [, another]) => one - another)[0];
    return [title, own.toFixed(1), peer, other.toFixed(1), `${(own / other).toFixed(2)}×`];
  });
  printTable(['suite', 'ns', 'fastest peer', 'peer, ns', 'time ratio'], rows);
}

export async function runKernels() {
  printSuites((await runProgram('Node', SUITES_PROGRAM)).result);
}
