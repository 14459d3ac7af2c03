import { pipelinedRegions, type Region, type Subtask, type Topology } from './regions.js';

/** Decides when each region starts: as soon as everything that it reads through a blocking edge is complete. */
export class RegionScheduler {
  #waiting: Region[];
  /** For each vertex, its subtasks that have not finished. */
  readonly #unfinished: number[];

  constructor(topology: Topology) {
    this.#waiting = pipelinedRegions(topology);
    this.#unfinished = topology.vertices.map(({ parallelism }) => parallelism);
  }

  get isFinished(): boolean {
    return this.#unfinished.every((count) => count === 0);
  }

  hasFinished(vertex: number): boolean {
    return this.#unfinished[vertex] === 0;
  }

  markFinished({ vertex }: Subtask): void {
    this.#unfinished[vertex]--;
  }

  /** The regions that can start now. Each is returned once. */
  takeReady(): Region[] {
    const isReady = (region: Region) => region.waitsFor.every((vertex) => this.hasFinished(vertex));
    const ready = this.#waiting.filter(isReady);
    this.#waiting = this.#waiting.filter((region) => !isReady(region));
    return ready;
  }
}
