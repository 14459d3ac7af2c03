import type { ByteArrayOutput } from '../../memory/data-output.js';

const encoder = new TextEncoder();
/** From this length on, a call to the native encoder costs less than the loop. */
const NATIVE_LENGTH = 48;
const LONE_SURROGATE = /\p{Surrogate}/u;

/** Appends text as a column holds it: UTF-8, in which a lone surrogate is kept as three bytes. */
export function appendText(output: ByteArrayOutput, text: string): void {
  const { length } = text;
  output.ensure(3 * length);
  const { bytes } = output;
  let { position } = output;
  if (length >= NATIVE_LENGTH) {
    const { written } = encoder.encodeInto(text, bytes.subarray(position));
    if (written === length || !LONE_SURROGATE.test(text)) {
      output.position += written;
      return;
    }
  }
  for (let index = 0; index < length; index++) {
    const unit = text.charCodeAt(index);
    if (unit < 0x80) {
      bytes[position++] = unit;
      continue;
    }
    const point = text.codePointAt(index) as number;
    if (point < 0x800) {
      bytes[position++] = 0xc0 | (point >> 6);
    } else {
      if (point < 0x10000) {
        bytes[position++] = 0xe0 | (point >> 12);
      } else {
        index++;
        bytes[position++] = 0xf0 | (point >> 18);
        bytes[position++] = 0x80 | ((point >> 12) & 0x3f);
      }
      bytes[position++] = 0x80 | ((point >> 6) & 0x3f);
    }
    bytes[position++] = 0x80 | (point & 0x3f);
  }
  output.position = position;
}
