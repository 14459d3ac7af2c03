// Turns what has been chosen in the form into a job's code. Names from the file go in as string literals only.

export interface Column {
  readonly name: string;
  readonly type: string;
  readonly isNumeric: boolean;
}

export type Measure = 'sum' | 'avg' | 'min' | 'max' | 'countDistinct';

export interface Query {
  readonly kind: 'group' | 'sort';
  readonly column: string;
  readonly isDescending: boolean;
  /** Beside the count of rows. */
  readonly measure: Measure | 'none';
  readonly measured: string;
  readonly skipsBadLines: boolean;
}

export function codeOf({ kind, column, isDescending, measure, measured, skipsBadLines }: Query): string {
  const literal = JSON.stringify;
  const free = (name: string) => literal(name === column ? `${name}_2` : name);
  const order = `.sortBy(${isDescending ? `desc(${literal(column)})` : literal(column)})`;
  const aggregates = [
    `${free('rows')}: agg.count()`,
    ...(measure === 'none' ? [] : [`${free(`${measure}_${measured}`)}: agg.${measure}(${literal(measured)})`]),
  ];
  const steps =
    kind === 'sort' ? [order] : [`.keyBy(${literal(column)})`, `.aggregate({ ${aggregates.join(', ')} })`, order];
  return `import { agg, csv, desc, job } from 'millrace';

export default job('${kind}', (flow, { input, output }) => {
  flow
    .read(csv.source(input${skipsBadLines ? ", { onError: 'skip' }" : ''}))
    ${steps.join('\n    ')}
    .write(csv.sink(output));
});
`;
}
