import { describeThrown, MillraceError, stackFrames } from '../base/errors.js';
import { printable } from './progress.js';

const ENGINE_FOLDER = new URL('.', import.meta.url);

/** The frames of the user's own code: not the engine's, Node's or built-in functions'. */
function usersFrames(error: unknown): string[] {
  if (!(error instanceof Error) || !error.stack) return [];
  const isOurs = (frame: string) =>
    frame.includes(ENGINE_FOLDER.href) || frame.includes(decodeURIComponent(ENGINE_FOLDER.pathname));
  return stackFrames(error.stack)
    .split('\n')
    .filter(
      (frame) =>
        /^ +at .*:\d+:\d+\)?$/.test(frame) &&
        !isOurs(frame) &&
        !/[( ]node:|node_modules.(commander|@platformatic)/.test(frame),
    );
}

/** A message for anything that the user can put right; a whole stack only for a fault of the engine's. */
export function describeFailure(error: unknown): string {
  if (!(error instanceof MillraceError))
    return printable(error instanceof Error ? (error.stack ?? error.message) : describeThrown(error));
  return printable([error.message, ...usersFrames(error.cause)].join('\n'));
}
