import { CancelledError, InputError, PlanError } from '../../base/errors.js';
import { checkChoice, checkOptionNames } from '../../base/options.js';
import { addNeeds, type WorkingNeed } from '../../memory/workspace.js';
import type { Discovery, PlanningContext, Source } from '../../operators/connector.js';
import type { OperatorContext } from '../../operators/operator.js';
import type { Field, Type } from '../../types/type.js';
import { ByteStream, type Head } from './byte-stream.js';
import {
  type Charset,
  checkDecodingOptions,
  DECODING_OPTIONS,
  type DecodingOptions,
  detectCharset,
} from './decoding.js';
import type { Evidence } from './evidence.js';
import type { SourceDetails, StreamDetails } from './file-reader.js';
import { fileReader, readerSnapshots } from './file-reader.js';
import { FollowedInput } from './follow.js';
import { checkInput, type FileInput, findInputs, nameOfInput, type OpenedInput, type SeekableInput } from './input.js';
import type { FileIdentity, Identities } from './input-identity.js';
import { checkUnchanged, identitiesOf } from './input-identity.js';
import type { InputLayout, RecordParser } from './record-parser.js';
import { type OnError, Rejections, rejectionSide } from './rejections.js';
import { BLOB_SPLIT_BYTES, SPLIT_BYTES, SplitReader, splitCountOf } from './split-reader.js';
import { READ_BUFFER_BYTES } from './stream-reader.js';

export interface FileSourceOptions extends DecodingOptions {
  /** `'fail'` by default. Otherwise a bad record is left out, counted and reported, and given to the sink if there is one. */
  readonly onError?: OnError;
  /** Never ends: reads what is appended to a file, or the files that appear in a folder or match a glob. */
  readonly follow?: boolean;
}

/** What the layouts of all formats have in common, before the start of the data is known. */
export type InputBasics = Pick<InputLayout, 'name' | 'charset' | 'isReplayable'>;

export interface FormatGuess<T, Layout> {
  readonly type: Type<T>;
  readonly layouts: readonly Layout[];
  readonly warnings?: readonly string[];
  /** The options that make the guess needless, as code. */
  readonly options?: string;
}

/** What sets one text format apart from another. */
export interface FileFormat<T, Layout extends InputLayout, Sample> {
  readonly name: string;
  readonly optionNames: readonly string[];
  /** Looks at input `index` of `count`. `examine` says what its first bytes are. */
  sample(input: OpenedInput, examine: (head: Head) => InputBasics, index: number, count: number): Promise<Sample>;
  /** Gives a layout for each sample. */
  guess(samples: readonly Sample[], evidence: readonly Evidence[]): FormatGuess<T, Layout>;
  need(fields: readonly Field[]): WorkingNeed;
  createParser(context: OperatorContext, fields: readonly Field[], rejections: Rejections): RecordParser<Layout>;
}

/** What checkpoints keep of a discovery over files. The evidence leads to the same guess again. */
interface FilesLayout {
  readonly files: readonly FileIdentity[];
  readonly dataStarts: readonly number[];
  readonly evidence: readonly Evidence[];
}

/** One UTF-8 character settles it: the bytes that pointed to Windows-1252 are then simply bad. */
function revisedCharset({ name, charset }: InputLayout, evidence: readonly Evidence[]): Charset {
  const found = evidence.filter(({ file }) => file === name).flatMap((piece) => piece.charset ?? []);
  return charset !== 'ascii' || found.length === 0 ? charset : found.includes('utf-8') ? 'utf-8' : found[0];
}

function locate<Layout extends InputLayout>(
  inputs: readonly OpenedInput[],
  layouts: readonly Layout[],
  isRoomy: boolean,
): Discovery<never, SourceDetails<Layout>> {
  const [{ location }] = inputs;
  if (location instanceof ByteStream)
    return { splits: 1, placement: 'caller', live: true, details: { stream: location, layout: layouts[0] } };
  let splits = 0;
  let sizeBytes = 0;
  const files = layouts.map((layout, index) => {
    const input = inputs[index].location as SeekableInput;
    const isLargeBlob = typeof input.source !== 'string' && input.sizeBytes > 16 * BLOB_SPLIT_BYTES;
    const file = {
      input,
      splitBytes: isRoomy && isLargeBlob ? BLOB_SPLIT_BYTES : SPLIT_BYTES,
      unpacking: inputs[index].unpacking,
      layout,
      firstSplit: splits,
    };
    splits += splitCountOf(file);
    sizeBytes += file.input.sizeBytes;
    return file;
  });
  return { splits, sizeBytes, replayable: true, details: { files } };
}

/** A source of records that end at line ends. Files are read on every thread, a stream on the calling one. */
export function fileSource<T, Layout extends InputLayout, Sample>(
  input: FileInput,
  options: FileSourceOptions,
  format: FileFormat<T, Layout, Sample>,
): Source<T> {
  const owner = `${format.name}.source`;
  checkInput(owner, input);
  checkOptionNames(owner, options, [...format.optionNames, 'onError', 'follow', ...DECODING_OPTIONS]);
  checkDecodingOptions(options);
  const { onError = 'fail', follow = false } = options;
  checkChoice(`The follow of ${owner}`, follow, [true, false]);

  function discoveryOf(
    inputs: readonly OpenedInput[],
    samples: readonly Sample[],
    evidence: readonly Evidence[],
    isRoomy = false,
    identities?: Identities,
  ) {
    const guess = format.guess(samples, evidence);
    const layouts = guess.layouts.map((layout) => ({ ...layout, charset: revisedCharset(layout, evidence) }));
    const western = layouts.find(({ charset }) => charset === 'guessed windows-1252');
    const warnings = [
      ...(guess.warnings ?? []),
      ...(western
        ? [
            `${western.name} is not UTF-8, and was read as Windows-1252. Pass encoding to ${owner} if it is something else.`,
          ]
        : []),
    ];
    const signature = JSON.stringify([guess.type, layouts]);
    const advice = `Pass { ${[guess.options, western && "encoding: 'windows-1252'"].filter(Boolean).join(', ')} } to ${owner}.`;
    const reviseWith = (found: Evidence) => {
      const revised = discoveryOf(inputs, samples, [...evidence, found], isRoomy, identities);
      return revised.signature === signature ? undefined : revised;
    };
    const revise = (found: string) => reviseWith(JSON.parse(found));
    const loosen = () => reviseWith({ file: '', isTooNarrow: true })?.discovery;
    const dataStarts = layouts.map(({ dataStart }) => dataStart);
    const layout = identities?.files.then((files): FilesLayout => ({ files, dataStarts, evidence }));
    layout?.catch(() => {});
    const discovery: Discovery<T, SourceDetails<Layout>> = {
      layout,
      recheck: identities?.recheck,
      ...locate(inputs, layouts, isRoomy),
      type: guess.type,
      guess: { warnings, revise, loosen },
    };
    return { discovery, signature, advice, dataStarts };
  }

  function sampleOf(opened: OpenedInput, index: number, count: number): Promise<Sample> {
    const { name, location, charset } = opened;
    const examine = (head: Head) => ({
      name,
      charset: charset ?? detectCharset(head),
      isReplayable: !(location instanceof ByteStream),
    });
    return format.sample(opened, examine, index, count).finally(opened.release);
  }

  /** The first file settles the type. Each later one has its own header, and must fit that type. */
  async function discoverFollowed(context: PlanningContext): Promise<Discovery<T, SourceDetails<Layout>>> {
    const followed = new FollowedInput(input, options, context, readerSnapshots(context.restored)[0]?.followed);
    if (context.restored && context.layout !== followed.pattern)
      throw new PlanError(
        `it follows ${followed.pattern}, and did not when the checkpoint was taken. Give it the same input in the same words, or start afresh with another checkpoint folder.`,
      );
    const inputs = followed.files();
    const { value: firstFile } = await inputs.next();
    if (!firstFile) throw new CancelledError(context.signal.reason);
    const first = firstFile.opened;
    const sample = await sampleOf(first, 0, 1);
    const { discovery } = discoveryOf([first], [sample], []);
    async function next(): Promise<StreamDetails<Layout> | undefined> {
      const opened: OpenedInput | undefined = (await inputs.next()).value?.opened;
      if (!opened) return undefined;
      const guess = format.guess([sample, await sampleOf(opened, 1, 2)], []);
      if (String(guess.type) === String(discovery.type))
        return { stream: opened.location as ByteStream, layout: guess.layouts[1], next };
      throw new InputError(
        { file: opened.name },
        `its records do not fit the type that was inferred from ${first.name}, ${discovery.type}. Pass a schema to ${owner}.`,
      );
    }
    const details = { ...(discovery.details as StreamDetails<Layout>), next, followed, isDone: firstFile.isDone };
    return { ...discovery, bounded: false, resumesAfterDiscovery: true, layout: followed.pattern, details };
  }

  async function discoverWhole(context: PlanningContext): Promise<Discovery<T, SourceDetails<Layout>>> {
    const openers = await findInputs(input, options, context);
    const inputs: OpenedInput[] = [];
    const samples: Sample[] = [];
    for (const [index, open] of openers.entries()) {
      inputs.push(await open());
      samples.push(await sampleOf(inputs[index], index, openers.length));
    }
    const seekable = inputs.flatMap(({ location }) => (location instanceof ByteStream ? [] : location));
    const earlier = context.layout as FilesLayout | undefined;
    if (context.restored && (seekable.length > 0 ? !earlier?.files : earlier !== undefined))
      throw new PlanError(
        'it read another kind of input when the checkpoint was taken. Give it the same, or start afresh with another checkpoint folder.',
      );
    if (!earlier)
      return discoveryOf(
        inputs,
        samples,
        [],
        context.isRoomy,
        context.hasCheckpoints && seekable.length > 0 ? identitiesOf(context, seekable) : undefined,
      ).discovery;
    const identities = await checkUnchanged(context, seekable, earlier.files);
    const renamed = (file: string) => identities[earlier.files.findIndex(({ name }) => name === file)]?.name ?? file;
    const evidence = earlier.evidence.map((piece) => ({ ...piece, file: renamed(piece.file) }));
    const { discovery, dataStarts } = discoveryOf(
      inputs,
      samples,
      evidence,
      false,
      identitiesOf(context, seekable, identities),
    );
    if (String(dataStarts) === String(earlier.dataStarts)) return discovery;
    throw new PlanError(
      'its options put the first record elsewhere than when the checkpoint was taken. Undo that change, or start afresh with another checkpoint folder.',
    );
  }

  const source: Source<T, SourceDetails<Layout>> = {
    name: `${format.name} ${nameOfInput(input)}`,
    checksAllFields: onError !== 'fail',
    isCallerOnly: input === '-' || nameOfInput(input) === 'stream',
    side: rejectionSide(owner, onError),

    discover: follow ? discoverFollowed : discoverWhole,
    needs: (fields) => ({
      isColumnar: true,
      runsIn: 'wasm',
      need: addNeeds(format.need(fields), { bytes: READ_BUFFER_BYTES }),
      sharedWords: SplitReader.sharedWords,
      conclude: Rejections.conclude,
    }),

    open: (context) => fileReader(context, onError, format.createParser),
  };
  return source;
}
