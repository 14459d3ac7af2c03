import { csv, type InferredRow, job, type Source, start, type Type } from 'millrace';
import type { Column } from './query.js';

const ROWS = 8;
const NUMERIC_KINDS = ['tinyint', 'smallint', 'int', 'safeInt', 'bigint', 'float', 'double', 'decimal'];

export interface Preview {
  readonly file: File;
  readonly columns: readonly Column[];
  readonly rows: readonly InferredRow[];
  readonly warnings: readonly string[];
}

/** Reads the start of a file with the source that will read all of it. */
export async function previewOf(file: File): Promise<Preview> {
  const source = csv.source(file, { onError: 'skip' });
  let type: Type | undefined;
  const watched: Source<InferredRow> = {
    ...source,
    async discover(context) {
      const discovery = await source.discover(context);
      type = discovery.type as Type;
      return discovery;
    },
  };
  const rows: InferredRow[] = [];
  const { warnings } = await start(
    job('preview', (flow) =>
      flow
        .read(watched)
        .limit(ROWS)
        .write((row) => void rows.push(row)),
    ),
    { memory: '64MiB' },
  ).result;
  const columns = (type && 'fields' in type.shape ? type.shape.fields : []).map(({ name, type: own }) => ({
    name,
    type: String(own).replace(' NOT NULL', ''),
    isNumeric: NUMERIC_KINDS.includes(own.shape.kind),
  }));
  return { file, columns, rows, warnings };
}
