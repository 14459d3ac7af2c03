import { addNeeds, type WorkingNeed } from '../../memory/workspace.js';
import type { Source } from '../../operators/connector.js';
import type { OperatorContext } from '../../operators/operator.js';
import type { Field, Type } from '../../types/type.js';
import { ByteStream } from './byte-stream.js';
import { checkInput, type FileInput, nameOfInput, type OpenedInput, openInput, type SeekableInput } from './input.js';
import type { InputLayout, RecordParser } from './record-parser.js';
import { READ_BUFFER_BYTES, type SplitFile, SplitReader, splitCountOf } from './split-reader.js';
import { streamReader } from './stream-reader.js';

/** What sets one text format apart from another. */
export interface FileFormat<T, Layout extends InputLayout> {
  readonly name: string;
  /** Looks at the start of the inputs, and gives a layout for each. */
  examine(inputs: readonly OpenedInput[]): Promise<{ type: Type<T>; layouts: Layout[] }>;
  need(fields: readonly Field[]): WorkingNeed;
  createParser(context: OperatorContext, fields: readonly Field[]): RecordParser<Layout>;
}

type Details<Layout extends InputLayout> =
  { readonly files: readonly SplitFile<Layout>[] } | { readonly stream: ByteStream; readonly layout: Layout };

/** A source of records that end at line ends. Files are read on every thread, a stream on the calling one. */
export function fileSource<T, Layout extends InputLayout>(input: FileInput, format: FileFormat<T, Layout>): Source<T> {
  checkInput(`${format.name}.source`, input);
  const source: Source<T, Details<Layout>> = {
    name: `${format.name} ${nameOfInput(input)}`,

    async discover(context) {
      const inputs = await openInput(input, context);
      const { type, layouts } = await format.examine(inputs);
      const [{ location }] = inputs;
      if (location instanceof ByteStream)
        return { type, splits: 1, placement: 'caller', details: { stream: location, layout: layouts[0] } };
      let splits = 0;
      let sizeBytes = 0;
      const files = layouts.map((layout, index) => {
        const file = { input: inputs[index].location as SeekableInput, layout, firstSplit: splits };
        splits += splitCountOf(file.input, layout);
        sizeBytes += file.input.sizeBytes;
        return file;
      });
      return { type, splits, sizeBytes, details: { files } };
    },

    needs: (fields) => ({
      isColumnar: true,
      runsIn: 'wasm',
      need: addNeeds(format.need(fields), { bytes: READ_BUFFER_BYTES }),
      sharedWords: SplitReader.sharedWords,
    }),

    open({ details, engine, fields }) {
      const parser = format.createParser(engine, fields);
      return 'files' in details
        ? new SplitReader(engine, details.files, parser)
        : streamReader(engine, details.stream, details.layout, parser);
    },
  };
  return source;
}
