import { toColumnsOperator, toObjectsOperator } from '../operators/conversion.js';
import { exchangeReader, exchangeWriter, type Partitioning } from '../operators/exchange.js';
import type { Input, OperatorPlan } from '../operators/operator.js';
import { POSITION_TYPE, positionOperator } from '../operators/position.js';
import { selectColumnsOperator } from '../operators/select.js';
import { fieldsOf, recordBuilder } from '../types/records.js';
import type { Field, Type } from '../types/type.js';
import { type ColumnRequest, storedColumn } from './column-requests.js';
import type { AnyPlannedOperator, PlanBuilder } from './plan-builder.js';

/** How the records of a stream lie in its batches. */
export interface StreamForm {
  readonly type: Type;
  /** Undefined for batches of objects. */
  readonly columns: readonly Field[] | undefined;
  /** How many of the leading columns are fields of the record. The rest are keys and the like. */
  readonly fieldCount: number;
  /** Every split ends, so the records can be brought into one order. */
  readonly isOrdered: boolean;
  /** Where the last step's side outputs come from, if that is before its last operator. */
  readonly sides?: Pipe;
}

export function objectsOf(type: Type): Omit<StreamForm, 'isOrdered'> {
  return { type, columns: undefined, fieldCount: 0 };
}

export function columnsOf(
  type: Type,
  columns: readonly Field[],
  fieldCount = columns.length,
): Omit<StreamForm, 'isOrdered'> {
  return { type, columns, fieldCount };
}

/** The open end of a stream while it is being planned. Each method appends operators and returns the new end. */
export class Pipe {
  constructor(
    private readonly builder: PlanBuilder,
    readonly tail: AnyPlannedOperator,
    readonly form: StreamForm,
  ) {}

  get type(): Type {
    return this.form.type;
  }

  get parallelism(): number {
    return this.tail.chain.parallelism;
  }

  get isColumnar(): boolean {
    return this.form.columns !== undefined;
  }

  get columns(): readonly Field[] {
    return this.form.columns ?? [];
  }

  get types(): Type[] {
    return this.columns.map(({ type }) => type);
  }

  get fields(): readonly Field[] {
    return this.columns.slice(0, this.form.fieldCount);
  }

  append(plan: OperatorPlan, form: Partial<StreamForm> = {}): Pipe {
    return new Pipe(this.builder, this.builder.append(this.tail, plan), { ...this.form, ...form });
  }

  /** The same batches, seen another way. */
  withForm(form: Partial<StreamForm>): Pipe {
    return new Pipe(this.builder, this.tail, { ...this.form, ...form });
  }

  asObjects(): Pipe {
    if (!this.isColumnar) return this;
    const build = recordBuilder(
      this.type,
      this.fields.map(({ name }) => name),
    );
    return this.append(toObjectsOperator(this.fields, build), objectsOf(this.type));
  }

  /**
   * Columns of these fields of the record, then of the `extras` that are not among them. Returns
   * where each extra is. Objects are made only if some column has to be computed.
   */
  asColumns(fields: readonly Field[], extras: readonly ColumnRequest[] = []): [Pipe, number[]] {
    const requests = fields.map((field) => storedColumn(this.type, field));
    const indexes = extras.map((extra) => {
      const known = requests.findIndex(
        (other) => other === extra || (other.isStored && extra.isStored && other.name === extra.name),
      );
      return known >= 0 ? known : requests.push(extra) - 1;
    });
    const form = columnsOf(this.type, requests, fields.length);
    if (!this.isColumnar || requests.some(({ isStored }) => !isStored)) {
      return [this.asObjects().append(toColumnsOperator(this.type, requests), form), indexes];
    }
    const picks = requests.map(({ name }) => this.fields.findIndex((field) => field.name === name));
    // Operators ignore columns past those they know.
    if (picks.every((pick, index) => pick === index)) return [this.withForm(form), indexes];
    return [
      this.append(
        selectColumnsOperator(
          picks,
          requests.map(({ name }) => name),
        ),
        form,
      ),
      indexes,
    ];
  }

  /** Objects from a function with a declared type are checked at once, whatever happens to them later. */
  checked(): Pipe {
    return this.type.shape.kind === 'dynamic' ? this : this.asColumns(fieldsOf(this.type))[0];
  }

  /** Adds each record's position in the stream as the last column. */
  withPositions(): Pipe {
    return this.append(positionOperator(this.columns.length), {
      columns: [...this.columns, { name: 'position', type: POSITION_TYPE }],
    });
  }

  /** Brings records with equal keys together; with no keys, all records. */
  partitionedBy(keys: readonly number[]): Pipe {
    if (this.isPartitionedFor(keys)) return this;
    if (keys.length === 0) return this.#exchange({ kind: 'gather', isOrdered: false }, 1, false, 'gather');
    const description = `hash by ${keys.map((key) => this.columns[key].name).join(', ')}`;
    return this.#exchange({ kind: 'hash', keys }, this.builder.parallelism, false, description);
  }

  isPartitionedFor(keys: readonly number[]): boolean {
    return this.parallelism === 1 && (keys.length === 0 || this.builder.parallelism === 1);
  }

  /** Brings all records to one subtask, in order. Only `fields` are carried. */
  gathered(fields: readonly Field[], isPinned = false): Pipe {
    const changesThread = isPinned && this.builder.hasWorkers && !this.tail.chain.isPinned;
    if (this.parallelism === 1 && !changesThread) return this;
    const { isOrdered } = this.form;
    return this.asColumns(fields)[0].#exchange(
      { kind: 'gather', isOrdered },
      1,
      isPinned,
      isOrdered ? 'gather in order' : 'gather',
    );
  }

  #exchange(partitioning: Partitioning, parallelism: number, isPinned: boolean, description: string): Pipe {
    const producer = this.builder.append(this.tail, exchangeWriter(this.types, partitioning));
    const head = this.builder.startChain(exchangeReader(this.types, partitioning), parallelism, isPinned);
    const isOrdered = partitioning.kind === 'gather' && partitioning.isOrdered;
    this.builder.connect({ producer, consumer: head.chain, isPipelined: true, isOrdered, description });
    return new Pipe(this.builder, head, this.form);
  }

  /** Starts a chain that reads the results of this pipe's last operator once all its subtasks are done. */
  thenBlocking(input: OperatorPlan<Input>, parallelism: number, description: string): Pipe {
    const head = this.builder.startChain(input, parallelism);
    this.builder.connect({
      producer: this.tail,
      consumer: head.chain,
      isPipelined: false,
      isOrdered: false,
      description,
    });
    return new Pipe(this.builder, head, this.form);
  }
}
