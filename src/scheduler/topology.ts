import { PlanError } from '../base/errors.js';
import { checkChoice, checkWholeNumber } from '../base/options.js';
import { Links, stronglyConnected } from './components.js';

/** `pipelined` needs both sides to run at once, `blocking` the producer to finish first; `hybrid` allows either. */
export type ExchangeType = 'pipelined' | 'blocking' | 'hybrid';
export const EXCHANGE_TYPES: readonly ExchangeType[] = ['pipelined', 'blocking', 'hybrid'];

export interface Vertex {
  readonly parallelism: number;
}

export interface Edge {
  /** Indexes of vertices. */
  readonly from: number;
  readonly to: number;
  readonly type: ExchangeType;
  /** Subtask `i` feeds only subtask `i`, so the consumer has at least as many. By default each feeds all. */
  readonly isForward?: boolean;
}

export interface Subtask {
  readonly vertex: number;
  readonly index: number;
}

/** Subtasks that must be scheduled together. */
export interface Region {
  /** Its place among the topology's regions. */
  readonly id: number;
  readonly subtasks: readonly Subtask[];
}

/** A job's subtasks and their pipelined regions. An all-to-all edge costs its two sides' sum, never their product. */
export class ExecutionTopology {
  readonly vertices: readonly Vertex[];
  readonly edges: readonly Edge[];
  /** In the order of their first subtasks. */
  readonly regions: readonly Region[];
  readonly #firstTasks: number[] = [0];
  readonly #regionOfTask: Region[] = [];

  constructor(vertices: readonly Vertex[], edges: readonly Edge[]) {
    this.vertices = vertices;
    this.edges = edges;
    for (const [vertex, { parallelism }] of vertices.entries()) {
      checkWholeNumber(`The parallelism of vertex ${vertex}`, parallelism, 1);
      this.#firstTasks.push(this.#firstTasks[vertex] + parallelism);
    }
    const components = stronglyConnected(this.#firstTasks[vertices.length] + edges.length, this.#links());
    const byComponent = new Map<number, { id: number; subtasks: Subtask[] }>();
    for (const [vertex, { parallelism }] of vertices.entries()) {
      for (let index = 0; index < parallelism; index++) {
        const component = components[this.taskOf({ vertex, index })];
        const region = byComponent.get(component) ?? { id: byComponent.size, subtasks: [] };
        byComponent.set(component, region);
        region.subtasks.push({ vertex, index });
        this.#regionOfTask.push(region);
      }
    }
    this.regions = [...byComponent.values()];
  }

  /**
   * A pipelined edge links both ways and any other one way, so the components that are strongly
   * connected are the pipelined regions with their cycles merged. An all-to-all edge goes through a node of its own.
   */
  #links(): Links {
    const links = new Links();
    for (const [number, { from, to, type, isForward }] of this.edges.entries()) {
      for (const end of [from, to]) checkWholeNumber(`A vertex of edge ${number}`, end, 0, this.vertices.length - 1);
      checkChoice(`The type of edge ${number}`, type, EXCHANGE_TYPES);
      const [producers, consumers] = [this.vertices[from].parallelism, this.vertices[to].parallelism];
      if (isForward && producers > consumers)
        throw new PlanError(`Edge ${number} is forward, so its consumer needs at least ${producers} subtasks.`);
      const link = (source: number, target: number) => {
        links.add(source, target);
        if (type === 'pipelined') links.add(target, source);
      };
      const hub = this.#firstTasks[this.vertices.length] + number;
      for (let index = 0; index < producers; index++)
        link(this.#firstTasks[from] + index, isForward ? this.#firstTasks[to] + index : hub);
      if (!isForward) for (let index = 0; index < consumers; index++) link(hub, this.#firstTasks[to] + index);
    }
    return links;
  }

  /** A subtask's number among all of the job's. */
  taskOf({ vertex, index }: Subtask): number {
    return this.#firstTasks[vertex] + index;
  }

  regionOf(subtask: Subtask): Region {
    return this.#regionOfTask[this.taskOf(subtask)];
  }
}

/** A job's vertices, and the regions that they form whatever their parallelism. */
export class LogicalTopology {
  readonly vertices: readonly Vertex[];
  readonly edges: readonly Edge[];
  /** Each is a list of vertices. */
  readonly regions: readonly (readonly number[])[];

  constructor(vertices: readonly Vertex[], edges: readonly Edge[]) {
    this.vertices = vertices;
    this.edges = edges;
    const single = new ExecutionTopology(
      vertices.map(() => ({ parallelism: 1 })),
      edges,
    );
    this.regions = single.regions.map(({ subtasks }) => subtasks.map(({ vertex }) => vertex));
  }

  expand(): ExecutionTopology {
    return new ExecutionTopology(this.vertices, this.edges);
  }
}
