import { describeValue } from '../base/describe.js';
import { PlanError } from '../base/errors.js';
import type { WindowAssigner } from '../operators/windows/assigners.js';
import type { WindowedStream } from './windowed-stream.js';

/** By the assigner's class, which a proxy of it has too. */
const streams = /* @__PURE__ */ new Map<unknown, typeof WindowedStream>();

/** `window` reaches the windows' code through its assigner, so that a bundle without `windows` can leave that code out. */
export function pairWith<Assigner extends WindowAssigner>(stream: typeof WindowedStream, assigner: Assigner): Assigner {
  streams.set(assigner.constructor, stream);
  return assigner;
}

export function windowedStreamFor(assigner: WindowAssigner): typeof WindowedStream {
  const found = streams.get(assigner?.constructor);
  if (!found)
    throw new PlanError(`window takes something like windows.tumbling('1m'), not ${describeValue(assigner)}.`);
  return found;
}
