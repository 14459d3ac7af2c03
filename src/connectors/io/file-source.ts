import { checkOptionNames } from '../../base/options.js';
import { addNeeds, type WorkingNeed } from '../../memory/workspace.js';
import type { ColumnarReader, Discovery, Source } from '../../operators/connector.js';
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
import { checkInput, type FileInput, findInputs, nameOfInput, type OpenedInput, type SeekableInput } from './input.js';
import type { InputLayout, RecordParser } from './record-parser.js';
import { type OnError, Rejections, rejectionSide } from './rejections.js';
import { type SplitFile, SplitReader, splitCountOf } from './split-reader.js';
import { READ_BUFFER_BYTES, readStream } from './stream-reader.js';

export interface FileSourceOptions extends DecodingOptions {
  /** `'fail'` by default. Otherwise a bad record is left out, counted and reported, and given to the sink if there is one. */
  readonly onError?: OnError;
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

type Details<Layout extends InputLayout> =
  { readonly files: readonly SplitFile<Layout>[] } | { readonly stream: ByteStream; readonly layout: Layout };

/** One UTF-8 character settles it: the bytes that pointed to Windows-1252 are then simply bad. */
function revisedCharset({ name, charset }: InputLayout, evidence: readonly Evidence[]): Charset {
  const found = evidence.filter(({ file }) => file === name).flatMap((piece) => piece.charset ?? []);
  return charset !== 'ascii' || found.length === 0 ? charset : found.includes('utf-8') ? 'utf-8' : found[0];
}

function locate<Layout extends InputLayout>(
  inputs: readonly OpenedInput[],
  layouts: readonly Layout[],
): Discovery<never, Details<Layout>> {
  const [{ location }] = inputs;
  if (location instanceof ByteStream)
    return { splits: 1, placement: 'caller', details: { stream: location, layout: layouts[0] } };
  let splits = 0;
  let sizeBytes = 0;
  const files = layouts.map((layout, index) => {
    const file = {
      input: inputs[index].location as SeekableInput,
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
  checkOptionNames(owner, options, [...format.optionNames, 'onError', ...DECODING_OPTIONS]);
  checkDecodingOptions(options);
  const { onError = 'fail' } = options;

  function discoveryOf(inputs: readonly OpenedInput[], samples: readonly Sample[], evidence: readonly Evidence[]) {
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
      const revised = discoveryOf(inputs, samples, [...evidence, found]);
      return revised.signature === signature ? undefined : revised;
    };
    const revise = (found: string) => reviseWith(JSON.parse(found));
    const loosen = () => reviseWith({ file: '', isTooNarrow: true })?.discovery;
    const discovery: Discovery<T, Details<Layout>> = {
      ...locate(inputs, layouts),
      type: guess.type,
      guess: { warnings, revise, loosen },
    };
    return { discovery, signature, advice };
  }

  const source: Source<T, Details<Layout>> = {
    name: `${format.name} ${nameOfInput(input)}`,
    checksAllFields: onError !== 'fail',
    side: rejectionSide(owner, onError),

    async discover(context) {
      const openers = await findInputs(input, options, context);
      const inputs: OpenedInput[] = [];
      const samples: Sample[] = [];
      for (const [index, open] of openers.entries()) {
        const opened = await open();
        const { name, location, charset } = opened;
        const examine = (head: Head) => ({
          name,
          charset: charset ?? detectCharset(head),
          isReplayable: !(location instanceof ByteStream),
        });
        inputs.push(opened);
        samples.push(await format.sample(opened, examine, index, openers.length).finally(opened.release));
      }
      return discoveryOf(inputs, samples, []).discovery;
    },

    needs: (fields) => ({
      isColumnar: true,
      runsIn: 'wasm',
      need: addNeeds(format.need(fields), { bytes: READ_BUFFER_BYTES }),
      sharedWords: SplitReader.sharedWords,
      conclude: Rejections.conclude,
    }),

    open({ details, engine, fields }): ColumnarReader {
      const rejections = new Rejections(onError, engine.counters);
      const parser = format.createParser(engine, fields, rejections);
      const splits = 'files' in details ? new SplitReader(engine, details.files, parser) : undefined;
      return {
        readColumns(split) {
          rejections.split = split;
          if ('files' in details) return (splits as SplitReader<Layout>).readColumns(split);
          return readStream(
            engine,
            engine.workspace.scratch(READ_BUFFER_BYTES),
            details.stream,
            details.layout,
            parser,
          );
        },
        result: rejections.tally,
        close: () => splits?.close(),
      };
    },
  };
  return source;
}
