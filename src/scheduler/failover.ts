import { range } from '../base/arrays.js';
import type { Edge, ExecutionTopology, Region, Subtask } from './topology.js';

export interface FailoverFacts {
  /** Whether what a producer sent over an edge that is not pipelined can be read once more. By default, if the edge is blocking. */
  isAvailable?(edge: Edge, producer: Subtask): boolean;
  /** Whether a vertex's subtasks can restart only together. By default they are independent. */
  isCoupled?(vertex: number): boolean;
}

/**
 * The regions that must restart after some subtasks have failed: their own, those that read from
 * a restarting one, and those that made something which a restarting one needs and cannot read again.
 */
export function regionsToRestart(
  topology: ExecutionTopology,
  failed: readonly Subtask[],
  { isAvailable = ({ type }) => type === 'blocking', isCoupled = () => false }: FailoverFacts = {},
): Region[] {
  const regions = new Set(failed.map((subtask) => topology.regionOf(subtask)));
  const visited = new Set<string>();
  /** An all-to-all edge is followed once, not once for each subtask, which would cost the product of its sides. */
  function reach(
    key: string,
    vertex: number,
    only: number | undefined,
    isWanted: (subtask: Subtask) => boolean = () => true,
  ): void {
    const { parallelism } = topology.vertices[vertex];
    if (only === undefined && visited.has(key)) return;
    visited.add(key);
    for (const index of only === undefined ? range(parallelism) : [only])
      if (index < parallelism && isWanted({ vertex, index })) regions.add(topology.regionOf({ vertex, index }));
  }
  for (const { subtasks } of regions) {
    for (const { vertex, index } of subtasks) {
      if (isCoupled(vertex)) reach(`vertex ${vertex}`, vertex, undefined);
      for (const [number, edge] of topology.edges.entries()) {
        const only = edge.isForward ? index : undefined;
        if (edge.from === vertex) reach(`consumers ${number}`, edge.to, only);
        if (edge.to === vertex && edge.type !== 'pipelined')
          reach(`producers ${number}`, edge.from, only, (producer) => !isAvailable(edge, producer));
      }
    }
  }
  return [...regions].sort((one, other) => one.id - other.id);
}
