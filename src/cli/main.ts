import { Command, CommanderError, Option } from 'commander';
import { describePlan } from '../plan/describe-plan.js';
import { fs } from '../platform/node/builtins.js';
import { nodeHost } from '../platform/node/host.js';
import { Coordinator } from '../runtime/coordinator.js';
import { EXCHANGE_TYPES } from '../scheduler/topology.js';
import { type Flags, toOptions } from './arguments.js';
import { describeFailure } from './failure.js';
import { printable } from './progress.js';
import { Exit, exitCodeOf, runCommand } from './run-command.js';

function jobCommand(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .argument('<job>', 'a .ts, .mts, .js or .mjs file whose default export is a job')
    .argument('[name=value...]', "the job's parameters")
    .option('--parallelism <n>', 'subtasks for each step (default: the number of cores)')
    .option('--memory <size>', 'the memory budget, such as 128MiB (default: 256MiB)')
    .addOption(
      new Option('--mode <mode>', '(default: batch if every source is bounded)').choices(['batch', 'streaming']),
    )
    .option('--slots <n>', 'how many subtasks of a step may run at once (default: all)')
    .addOption(
      new Option('--exchanges <type>', '(default: pipelined, if there are enough slots)').choices(EXCHANGE_TYPES),
    )
    .option('--debloat <time>', 'keep about this much data in flight to each subtask, such as 1s (default: off)')
    .option(
      '--spill-dir <folder>',
      "where to put what does not fit in memory (default: the system's temporary folder)",
    );
}

/** Resolves to the exit code. */
export async function main(argv: readonly string[]): Promise<number> {
  process.setSourceMapsEnabled(true);
  const host = nodeHost({ alwaysCompiles: true });
  const { version } = JSON.parse(fs.readFileSync(new URL('../package.json', import.meta.url), 'utf8'));
  let exitCode: number = Exit.done;

  const program = new Command('millrace')
    .description('Runs dataflow jobs on every core, in a fixed memory budget.')
    .version(version)
    .exitOverride();
  program.showHelpAfterError('Add --help to see how to use it.');
  jobCommand(program, 'run', 'run a job')
    .option('--report <file.json>', 'write what the job did, also if it fails')
    .option('--quiet', 'show no progress line and no summary')
    .action(async (file: string, assignments: string[], flags: Flags) => {
      exitCode = await runCommand(host, file, assignments, flags);
    });
  jobCommand(program, 'plan', 'show chains, exchanges and regions, and which steps stay in WebAssembly').action(
    async (file: string, assignments: string[], flags: Flags) => {
      const plan = await new Coordinator(host, file, toOptions(assignments, flags)).plan();
      await new Promise((written) => process.stdout.write(printable(describePlan(plan)), written));
    },
  );

  try {
    await program.parseAsync(argv);
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? Exit.done : Exit.usage;
    process.stderr.write(`${describeFailure(error)}\n`);
    return exitCodeOf(error);
  }
}
