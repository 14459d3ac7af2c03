import type { Input, Operator, OperatorPlan } from '../operators/operator.js';

export interface PlannedOperator<Instance = Operator> {
  readonly id: number;
  /** The name of the step that it carries out. */
  readonly step: string;
  readonly stepId: number;
  readonly plan: OperatorPlan<Instance>;
  readonly chain: PlannedChain;
  readonly next: PlannedOperator[];
}

export type AnyPlannedOperator = PlannedOperator<Operator | Input>;

/** Operators that run together, as one task in each of `parallelism` subtasks. */
export interface PlannedChain {
  readonly id: number;
  readonly parallelism: number;
  /** It must run on the thread that started the job. */
  readonly isPinned: boolean;
  /** The head first, then each operator before those it feeds. */
  readonly operators: AnyPlannedOperator[];
  /** The number of its first subtask among all tasks of the job. */
  readonly firstTask: number;
}

export interface PlannedExchange {
  readonly id: number;
  readonly producer: AnyPlannedOperator;
  readonly consumer: PlannedChain;
  /** Through network buffers while both sides run; otherwise the consumer starts when the producer is done. */
  readonly isPipelined: boolean;
  /** The consumer reads one producer at a time, so the others need room to work ahead. */
  readonly isOrdered: boolean;
  readonly description: string;
}

/** Collects the chains and exchanges as the steps are lowered. */
export class PlanBuilder {
  readonly chains: PlannedChain[] = [];
  readonly operators: AnyPlannedOperator[] = [];
  readonly exchanges: PlannedExchange[] = [];
  taskCount = 0;
  /** The step being lowered. */
  step = { id: 0, name: '' };

  constructor(
    readonly parallelism: number,
    readonly hasWorkers: boolean,
  ) {}

  startChain(input: OperatorPlan<Input>, parallelism: number, isPinned = false): PlannedOperator<Input> {
    const chain = { id: this.chains.length, parallelism, isPinned, operators: [], firstTask: this.taskCount };
    this.chains.push(chain);
    this.taskCount += parallelism;
    return this.#add(chain, input);
  }

  append(previous: AnyPlannedOperator, plan: OperatorPlan): PlannedOperator {
    const operator = this.#add(previous.chain, plan);
    previous.next.push(operator);
    return operator;
  }

  connect(exchange: Omit<PlannedExchange, 'id'>): void {
    this.exchanges.push({ id: this.exchanges.length, ...exchange });
  }

  #add<Instance extends Operator | Input>(
    chain: PlannedChain,
    plan: OperatorPlan<Instance>,
  ): PlannedOperator<Instance> {
    const operator = { id: this.operators.length, step: this.step.name, stepId: this.step.id, plan, chain, next: [] };
    this.operators.push(operator);
    chain.operators.push(operator);
    return operator;
  }
}
