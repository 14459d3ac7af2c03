// Cuts the compiled kernels into parts, so that a bundle holds a file format's kernels only if it uses the format.
// A part is a list of byte ranges of the one binary. Where a function's body is left out, the zeros in its place read as
// `unreachable`, so the module stays valid, and the code that is there is the same whichever parts are present.

const CODE_SECTION = 10;
const TABLE_SECTION = 4;

/** In order: each needs those before it. The first has whatever is not in the others' folders of assembly/. */
const FOLDERS = [undefined, 'csv', 'json'];
const NEEDS_POWERS = /number\/(parse|format)-double\//;

/** For each function, the range of its locals and instructions, without the closing `end`. */
function bodiesOf(binary) {
  let position = 8;
  function readNumber() {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = binary[position++];
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
  }
  for (let section = binary[position++]; section !== CODE_SECTION; section = binary[position++]) {
    if (section === TABLE_SECTION) throw new Error('A kernel makes an indirect call, which cannot be followed.');
    const size = readNumber();
    position += size;
  }
  readNumber();
  return Array.from({ length: readNumber() }, () => {
    const size = readNumber();
    position += size;
    return { start: position - size, end: position - 1 };
  });
}

/** Gives each part's exports and its `[start, end]` ranges. `text` is the module in the text format. */
export function partsOf(binary, text) {
  const bodies = bodiesOf(binary);
  const functions = text
    .split(/^ \(func \$/m)
    .slice(1)
    .map((source, index) => ({
      name: /^\S+/.exec(source)[0],
      calls: Array.from(source.matchAll(/call \$([^\s)]+)/g), ([, name]) => name),
      ...bodies[index],
    }));
  if (functions.length !== bodies.length) throw new Error('The text and the binary have different functions.');

  const exported = Array.from(text.matchAll(/\(export "(\w+)" \(func \$(assembly\/(\w+)[^\s)]+)/g), (match) => ({
    name: match[1],
    target: match[2],
    part: Math.max(0, FOLDERS.indexOf(match[3])),
  }));
  const owners = new Uint8Array(binary.length);
  const unclaimed = new Map(functions.map((each) => [each.name, each]));
  function claim(name, part) {
    const claimed = unclaimed.get(name);
    if (!unclaimed.delete(name)) return;
    if (part === 0 && NEEDS_POWERS.test(name))
      throw new Error(`The engine's kernels call ${name}, whose table of powers only the text formats set up.`);
    owners.fill(part, claimed.start, claimed.end);
    for (const callee of claimed.calls) claim(callee, part);
  }
  for (const { target, part } of exported.toSorted((left, right) => left.part - right.part)) claim(target, part);
  if (unclaimed.size > 0) throw new Error(`No export was seen to call ${[...unclaimed.keys()].join(', ')}.`);

  const parts = FOLDERS.map((folder, part) => ({
    folder,
    exports: exported.filter((each) => each.part === part).map(({ name }) => name),
    ranges: [],
  }));
  for (let start = 0, end = 1; start < binary.length; end++) {
    if (owners[end] === owners[start]) continue;
    parts[owners[start]].ranges.push([start, end]);
    start = end;
  }
  return parts;
}
