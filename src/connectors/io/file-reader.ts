import { wait } from '../../base/work.js';
import type { ColumnarReader, SubtaskContext } from '../../operators/connector.js';
import type { OperatorContext } from '../../operators/operator.js';
import type { SourceSnapshot } from '../../operators/source.js';
import { firstUntouched } from '../../operators/splits/split-queue.js';
import type { Field } from '../../types/type.js';
import type { ByteStream } from './byte-stream.js';
import type { FollowedInput, FollowSnapshot } from './follow.js';
import { LineProgress } from './line-progress.js';
import type { InputLayout, RecordParser } from './record-parser.js';
import type { OnError, Tally } from './rejections.js';
import { Rejections } from './rejections.js';
import type { Anchor, SplitFile } from './split-reader.js';
import { SplitReader } from './split-reader.js';
import { READ_BUFFER_BYTES, readStream } from './stream-reader.js';

export interface StreamDetails<Layout> {
  readonly stream: ByteStream;
  readonly layout: Layout;
  /** In a followed folder: the files that come after it. */
  readonly next?: () => Promise<StreamDetails<Layout> | undefined>;
  readonly followed?: FollowedInput;
  /** It has been read before a restore. */
  readonly isDone?: boolean;
}

interface ReaderSnapshot {
  readonly tally: Tally;
  readonly anchor?: Anchor | undefined;
  readonly followed?: FollowSnapshot | undefined;
}

export function readerSnapshots(restored: readonly SourceSnapshot[] | undefined): ReaderSnapshot[] {
  return restored?.map(({ reader }) => reader as ReaderSnapshot) ?? [];
}

export type SourceDetails<Layout extends InputLayout> =
  { readonly files: readonly SplitFile<Layout>[] } | StreamDetails<Layout>;

/** One subtask's reader of files, or of a stream. */
export function fileReader<Layout extends InputLayout>(
  { details, engine, fields, restored }: SubtaskContext<SourceDetails<Layout>>,
  onError: OnError,
  createParser: (context: OperatorContext, fields: readonly Field[], rejections: Rejections) => RecordParser<Layout>,
): ColumnarReader {
  const earlier = readerSnapshots(restored);
  const tallies = earlier
    .filter((_, subtask) => subtask % engine.parallelism === engine.subtask)
    .map(({ tally }) => tally);
  const canResume = engine.barriers !== undefined && ('files' in details || details.followed !== undefined);
  const progress = new LineProgress();
  const rejections = new Rejections(onError, engine.counters, tallies, canResume ? progress : undefined);
  const parser = createParser(engine, fields, rejections);
  const resumption = {
    firstTurn: engine.isRemote ? Number.POSITIVE_INFINITY : restored ? firstUntouched(restored) : 0,
    anchors: earlier.flatMap(({ anchor }) => anchor ?? []),
  };
  const splits = 'files' in details ? new SplitReader(engine, details.files, parser, resumption) : undefined;
  const followed = 'files' in details ? undefined : details.followed;
  return {
    *readColumns(split, position) {
      rejections.split = split;
      progress.line = (position as { line: number } | undefined)?.line ?? 0;
      if ('files' in details) {
        yield* (splits as SplitReader<Layout>).readColumns(split);
        return rejections.settle();
      }
      const buffer = engine.workspace.scratch(READ_BUFFER_BYTES);
      for (let own: StreamDetails<Layout> | undefined = details; own; own = yield* wait(own.next?.(), 'idle')) {
        if (own.isDone) {
          own.stream.close();
          continue;
        }
        yield* readStream(engine, buffer, own.stream, own.layout, parser);
        followed?.finishFile();
        rejections.settle();
        progress.line = 0;
      }
    },
    snapshot: (): ReaderSnapshot => ({
      tally: rejections.snapshot(),
      anchor: splits?.anchor,
      followed: followed?.snapshot(),
    }),
    position: () => ({ line: progress.line }),
    get isInsideBatch() {
      return progress.isInsideBatch;
    },
    result: rejections.tally,
    close: () => splits?.close(),
  };
}
