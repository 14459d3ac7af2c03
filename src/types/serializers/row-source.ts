import { propertyKey } from '../generate.js';
import type { Field } from '../type.js';
import { bitOfField, byteOfField, maskLength, takesNull } from './row-mask.js';

/** The plain row serializer unrolled: the mask lives in variables, and each field has a call of its own to inline. */
export function rowSource(fields: readonly Field[]): string {
  const each = (line: (field: Field, index: number) => string) => fields.map(line).join('\n');
  const maskBytes = Array.from({ length: maskLength(fields.length) }, (_, byte) => `mask${byte}`);
  const byte = (index: number) => maskBytes[byteOfField(index)];
  const isSet = (index: number) => `(${byte(index)} & ${bitOfField(index)}) !== 0`;
  const get = ({ name }: Field) =>
    name in Object.prototype ? `fieldOf(row, ${JSON.stringify(name)})` : `row[${JSON.stringify(name)}]`;
  const blamed = (body: string) =>
    `let field = 0; try { ${body} } catch (error) { throw inField(fields[field].name, error); }`;
  const readMask = `${maskBytes.map((name) => `const ${name} = input.readUnsignedByte();`).join('\n')}
    checkSpareBits(${maskBytes.at(-1)}, ${fields.length});`;
  const markNull = (field: Field, index: number) =>
    takesNull(field) ? `if (value${index} == null) ${byte(index)} |= ${bitOfField(index)};` : '';
  const write = (field: Field, index: number) => `field = ${index};
    ${takesNull(field) ? `if (value${index} != null)` : ''} write${index}(value${index}, output);`;
  const read = (field: Field, index: number, reuse: string) => `field = ${index};
    const value${index} = ${isSet(index)} ? ${takesNull(field) ? 'null' : `readNull(fields[${index}].type)`}
      : read${index}(input, ${reuse});`;
  const put = ({ name }: Field, index: number) =>
    name === '__proto__'
      ? `setProperty(row, "__proto__", value${index});`
      : `row[${JSON.stringify(name)}] = value${index};`;
  return `({ type, fields, parts, checkRow, checkSpareBits, fieldOf, inField, isRow, kindBits, kindInMask, readNull,
      setProperty, setRowKind }) => {
    ${each((_, index) => `const { serialize: write${index}, deserialize: read${index} } = parts[${index}];`)}
    function readInto(input, row) {
      ${readMask}
      ${blamed(each((field, index) => read(field, index, get(field)) + put(field, index)))}
      return setRowKind(row, kindInMask(mask0));
    }
    return {
      serialize(row, output) {
        checkRow(type, row);
        let ${maskBytes.map((name, index) => `${name} = ${index === 0 ? 'kindBits(row)' : 0}`)};
        ${each((field, index) => `const value${index} = ${get(field)};`)}
        ${each(markNull)}
        ${maskBytes.map((name) => `output.writeByte(${name});`).join('\n')}
        ${blamed(each(write))}
      },
      deserialize(input, reuse) {
        if (reuse !== undefined && isRow(reuse)) return readInto(input, reuse);
        ${readMask}
        ${blamed(`${each((field, index) => read(field, index, 'undefined'))}
        const row = {${fields.map(({ name }, index) => `${propertyKey(name)}: value${index}`)}};
        return mask0 < 0x40 ? row : setRowKind(row, kindInMask(mask0));`)}
      },
      copyBinary(input, output) {
        ${readMask}
        ${maskBytes.map((name) => `output.writeByte(${name});`).join('\n')}
        ${each((_, index) => `if (!(${isSet(index)})) parts[${index}].copyBinary(input, output);`)}
      },
    };
  }`;
}
