/** The base of every error that Millrace raises. Its message names the cause and the remedy. */
export class MillraceError extends Error {
  override name = 'MillraceError';
  /** The step of the job in which it happened, if any. */
  step: string | undefined;
}

/** The job or its options are wrong. Nothing has run. */
export class PlanError extends MillraceError {
  override name = 'PlanError';
}

export interface InputLocation {
  readonly file: string;
  /** Counted from 1, as an editor would. */
  readonly line?: number | undefined;
  readonly column?: string | undefined;
  readonly value?: string | undefined;
}

/** An input is missing, unreadable or malformed. */
export class InputError extends MillraceError implements InputLocation {
  override name = 'InputError';
  readonly file: string;
  readonly line: number | undefined;
  readonly column: string | undefined;
  readonly value: string | undefined;
  /** @internal Set if a source's guess about its input may be what is wrong. */
  declare evidence?: string;

  constructor(location: InputLocation, problem: string) {
    const line = location.line === undefined ? '' : `:${location.line}`;
    const column = location.column === undefined ? '' : `, column ${JSON.stringify(location.column)}`;
    super(`${location.file}${line}${column}: ${problem}`);
    this.file = location.file;
    this.line = location.line;
    this.column = location.column;
    this.value = location.value;
  }
}

/** A value does not fit its type, or cannot be carried or written without loss. */
export class ValueError extends MillraceError {
  override name = 'ValueError';
}

/** An output or a spill file could not be written or read back, or a broker could not be reached. */
export class StorageError extends MillraceError {
  override name = 'StorageError';
  /** @internal A spill file that is no longer what was written. */
  declare file?: string;
}

/** A checkpoint is damaged, cannot be read by this version, or is in use by another run. Nothing has been changed. */
export class CheckpointError extends MillraceError {
  override name = 'CheckpointError';
}

/** A thread ended while it ran tasks. */
export class WorkerLostError extends MillraceError {}

export function spillFileChanged(path: string): StorageError {
  const error = new StorageError(
    `${path} has changed since it was written. Keep other programs out of the spill folder.`,
  );
  return Object.assign(error, { file: path });
}

export class MemoryBudgetError extends MillraceError {
  override name = 'MemoryBudgetError';
  /** A budget to try instead. */
  readonly suggestedBytes: number;

  constructor(message: string, suggestedBytes: number) {
    super(message);
    this.suggestedBytes = suggestedBytes;
  }
}

/** A step's function threw. `cause` is what it threw, with its own stack. */
export class StepError extends MillraceError {
  override name = 'StepError';

  constructor(step: string, cause: unknown) {
    super(`Step ${step} failed: ${describeThrown(cause)}`, { cause });
    this.step = step;
    if (cause instanceof Error && cause.stack)
      this.stack = `${this.name}: ${this.message}\n${stackFrames(cause.stack)}`;
  }
}

export class CancelledError extends MillraceError {
  override name = 'CancelledError';

  constructor(cause?: unknown) {
    super('The job was cancelled.', cause === undefined ? undefined : { cause });
  }
}

export function describeThrown(thrown: unknown): string {
  if (thrown instanceof Error) return thrown.name === 'Error' ? thrown.message : `${thrown.name}: ${thrown.message}`;
  try {
    return typeof thrown === 'object' ? JSON.stringify(thrown) : String(thrown);
  } catch {
    return 'a value that is not an Error';
  }
}

/** V8 repeats the message above the frames; other engines give only frames. */
export function stackFrames(stack: string): string {
  const start = stack.search(/^ +at /m);
  return start < 0 ? stack : stack.slice(start);
}

/** Names the step in which an error happened, unless it names one already. */
export function inStep(step: string, thrown: unknown): MillraceError {
  if (!(thrown instanceof MillraceError)) return new StepError(step, thrown);
  if (thrown.step === undefined) {
    thrown.step = step;
    // These say nothing of where they come from; the others name a file.
    if (thrown instanceof ValueError || thrown instanceof MemoryBudgetError || thrown instanceof PlanError) {
      thrown.message = `Step ${step}: ${thrown.message}`;
    }
  }
  return thrown;
}

export function inStepOf<Result>(step: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw inStep(step, error);
  }
}
