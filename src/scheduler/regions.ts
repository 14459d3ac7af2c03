/** A job as the scheduler sees it. Every edge joins all subtasks of one vertex to all of another. */
export interface Topology {
  readonly vertices: readonly { readonly parallelism: number }[];
  readonly edges: readonly { readonly from: number; readonly to: number; readonly isPipelined: boolean }[];
}

export interface Subtask {
  readonly vertex: number;
  readonly index: number;
}

/** Subtasks that must run at the same time, because records stream between them. */
export interface Region {
  readonly subtasks: readonly Subtask[];
  /** The vertices that must have finished first. */
  readonly waitsFor: readonly number[];
}

export function pipelinedRegions({ vertices, edges }: Topology): Region[] {
  const parents = [...vertices.keys()];
  const root = (vertex: number): number => (parents[vertex] === vertex ? vertex : root(parents[vertex]));
  for (const { from, to, isPipelined } of edges) if (isPipelined) parents[root(to)] = root(from);

  return [...vertices.keys()]
    .filter((vertex) => root(vertex) === vertex)
    .flatMap((leader) => {
      const members = [...vertices.keys()].filter((vertex) => root(vertex) === leader);
      const waitsFor = edges
        .filter(({ to, isPipelined }) => !isPipelined && root(to) === leader)
        .map(({ from }) => from);
      const subtasks = members.flatMap((vertex) =>
        Array.from({ length: vertices[vertex].parallelism }, (_, index) => ({ vertex, index })),
      );
      // With no pipelined edge, nothing ties the subtasks of a vertex together.
      return (members.length > 1 ? [subtasks] : subtasks.map((subtask) => [subtask])).map((group) => ({
        subtasks: group,
        waitsFor,
      }));
    });
}
