export const TAB: u32 = 0x09;
export const LINE_FEED: u32 = 0x0a;
export const CARRIAGE_RETURN: u32 = 0x0d;
export const SPACE: u32 = 0x20;
export const QUOTE: u32 = 0x22;
export const APOSTROPHE: u32 = 0x27;
export const PLUS: u32 = 0x2b;
export const COMMA: u32 = 0x2c;
export const MINUS: u32 = 0x2d;
export const POINT: u32 = 0x2e;
export const SLASH: u32 = 0x2f;
export const ZERO: u32 = 0x30;
export const COLON: u32 = 0x3a;
export const UPPER_T: u32 = 0x54;
export const UPPER_Z: u32 = 0x5a;
export const BACKSLASH: u32 = 0x5c;
export const LOWER_E: u32 = 0x65;
/** Or-ing this into a letter makes it lower case. */
export const CASE_BIT: u32 = 0x20;
export const EIGHT_ZEROS: u64 = 0x3030303030303030;

export function byteAt(address: usize): u32 {
  return load<u8>(address);
}

/** The digit at `address`, or more than 9 if there is none. */
export function digitAt(address: usize): u32 {
  return byteAt(address) - ZERO;
}

export function isLetter(byte: u32): bool {
  return (byte | CASE_BIT) - 0x61 < 26;
}

export function isBlank(byte: u32): bool {
  return byte === SPACE || byte === TAB;
}

export function skipBlanks(position: usize, end: usize): usize {
  while (position < end && isBlank(byteAt(position))) position++;
  return position;
}

export function skipDigits(position: usize, end: usize): usize {
  while (position < end && digitAt(position) <= 9) position++;
  return position;
}

/** Whether the text is `word`, in any case. `word` is up to 8 lower-case letters, the first lowest. */
export function spells(start: usize, length: usize, word: u64, wordLength: usize): bool {
  if (length !== wordLength) return false;
  const unused = (64 - (length << 3)) as u64;
  return (load<u64>(start) | 0x2020202020202020) << unused === word << unused;
}

// "true", "false", "nan", "inf" and "infinity", for `spells`.
export const WORD_TRUE: u64 = 0x65757274;
export const WORD_FALSE: u64 = 0x65736c6166;
export const WORD_NAN: u64 = 0x6e616e;
export const WORD_INF: u64 = 0x666e69;
export const WORD_INFINITY: u64 = 0x7974696e69666e69;
