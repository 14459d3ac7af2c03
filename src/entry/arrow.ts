import { type Arrow, arrowOn } from '../connectors/arrow/index.js';
import { importPeer } from '../connectors/peers.js';

export type { Arrow, ArrowSinkOptions, ArrowTableOptions } from '../connectors/arrow/index.js';
export type { TableSourceOptions } from '../connectors/tables/table-source.js';

/** Apache Arrow: IPC files and streams, and tables in memory. */
export const arrow: Arrow = arrowOn(async () => {
  const [library, lz4, zstd] = await importPeer(
    'arrow',
    Promise.all([import('@uwdata/flechette'), import('lz4js'), import('fzstd')]),
  );
  return { library, lz4: lz4.default, zstd };
});
