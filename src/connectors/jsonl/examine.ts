import { InputError } from '../../base/errors.js';
import { FLAG_DECIMAL_POINT, FLAG_INFERRED, FLAG_NO_THOUSANDS } from '../../memory/generated/codes.js';
import { fieldsOf } from '../../types/records.js';
import { t } from '../../types/t.js';
import { DYNAMIC, rowOf, type Type } from '../../types/type.js';
import { foldName } from '../csv/structure.js';
import type { Head } from '../io/byte-stream.js';
import { decodeText } from '../io/decoding.js';
import type { Evidence } from '../io/evidence.js';
import type { FormatGuess, InputBasics } from '../io/file-source.js';
import type { OpenedInput } from '../io/input.js';
import { losslessFlags } from '../io/prober.js';
import { type InputLayout, LINES } from '../io/record-parser.js';
import { byteOrderMarkBytes, sampleBytesFor, sampleUntil } from '../io/sampling.js';
import { schemaCode } from '../io/schema-code.js';
import { NumberText, parseKeepingNumbers } from './exact-json.js';
import type { JsonlLayout } from './parser.js';

export interface JsonlSample {
  readonly layout: InputLayout;
  readonly values: readonly unknown[];
  /** The values are all that the file has. */
  readonly isComplete: boolean;
}

const JSON_NUMBERS = FLAG_DECIMAL_POINT | FLAG_NO_THOUSANDS;
/** With more keys than this, the objects are more likely maps than rows. */
const MOST_INFERRED_FIELDS = 1024;
/** Each key that turns up late costs a run, so after this many the records are left untyped. */
const MOST_REVISIONS = 3;
const SAMPLED_LINES = 1000;

/** Lines that are not JSON say nothing; the reader reports them. */
function parseLines(lines: readonly string[]): unknown[] {
  return lines.flatMap((line) => {
    try {
      return [parseKeepingNumbers(line, true)];
    } catch {
      return [];
    }
  });
}

function isObject(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]' && !(value instanceof NumberText);
}

export function sampleJsonl(
  input: OpenedInput,
  examine: (head: Head) => InputBasics,
  index: number,
  isInferred: boolean,
): Promise<JsonlSample> {
  return sampleUntil(input, sampleBytesFor(isInferred, index), (head) => {
    const basics = examine(head);
    const dataStart = byteOrderMarkBytes(head);
    const lines = decodeText(head.bytes.subarray(dataStart), basics.charset)
      .split(/[\r\n]/)
      .slice(0, head.isComplete ? undefined : -1)
      .filter((line) => line.trim() !== '')
      .slice(0, SAMPLED_LINES);
    if (lines.length === 0 && !head.isComplete) return undefined;
    const values = parseLines(lines);
    const isOneArray =
      lines.length === 1 && isInferred && Array.isArray(values[0]) && values[0].length > 0 && values[0].every(isObject);
    if (
      isOneArray ||
      (/^\s*\[/.test(lines[0] ?? '') && parseLines([lines[0]]).length === 0 && !/\]\s*$/.test(lines[0]))
    ) {
      throw new InputError(
        { file: input.name },
        "it is one JSON array, not a value on each line. Convert it, for example with: jq -c '.[]'",
      );
    }
    return {
      layout: { ...basics, separators: LINES, dataStart, dataLine: 1 },
      values,
      isComplete: head.isComplete && lines.length < SAMPLED_LINES,
    };
  });
}

/** Text stays text, since JSON has said what it is. Anything nested or mixed is carried as it is. */
function inferField(values: readonly unknown[]): { type: Type; flags: number } {
  if (values.length > 0 && values.every((value) => value instanceof NumberText)) {
    for (const type of [t.safeInt, t.bigint, t.double]) {
      const flags = losslessFlags(
        values.map(({ text }) => text),
        type,
        JSON_NUMBERS,
      );
      if (flags !== undefined) return { type: type.nullable(), flags };
    }
  }
  const all = (kind: string) => values.length > 0 && values.every((value) => typeof value === kind);
  return { type: (all('string') ? t.string : all('boolean') ? t.boolean : DYNAMIC).nullable(), flags: FLAG_INFERRED };
}

function inferFields(values: readonly unknown[]) {
  if (values.length === 0 || !values.every(isObject)) return undefined;
  const byKey = new Map<string, unknown[]>();
  for (const [key, value] of values.flatMap((object) => Object.entries(object))) {
    if (!byKey.has(key)) byKey.set(key, []);
    if (value !== null) byKey.get(key)?.push(value);
  }
  if (byKey.size === 0 || byKey.size > MOST_INFERRED_FIELDS) return undefined;
  return [...byKey].map(([name, own]) => ({ name, key: name, ...inferField(own) }));
}

/** A field that no sampled object has takes the key that differs from it only in case or spaces, if there is one. */
function keysFor(names: readonly string[], values: readonly unknown[]): string[] {
  const present = new Set(values.filter(isObject).flatMap((object) => Object.keys(object)));
  const others = [...present].filter((key) => !names.includes(key));
  return names.map((name) =>
    present.has(name) ? name : (others.find((key) => foldName(key) === foldName(name)) ?? name),
  );
}

/** `schema` is undefined if it is to be inferred. */
export function guessJsonl(
  samples: readonly JsonlSample[],
  evidence: readonly Evidence[],
  schema: Type | undefined,
): FormatGuess<unknown, JsonlLayout> {
  const found = evidence.flatMap(({ lines }) => (lines ? [parseLines(lines)] : []));
  const mayLackKeys = evidence.some(({ isTooNarrow }) => isTooNarrow) && samples.some(({ isComplete }) => !isComplete);
  const inferred =
    schema || mayLackKeys || found.length > MOST_REVISIONS
      ? undefined
      : inferFields([...samples.flatMap(({ values }) => values), ...found.flat()]);
  const type = schema ?? (inferred ? rowOf(inferred.map(({ name, type }) => ({ name, type }))) : DYNAMIC);
  const names = fieldsOf(type).map(({ name }) => name);
  const takesWholeValues = type.shape.kind !== 'row' || type.isNullable;
  const layouts = samples.map(({ layout, values }) => ({
    ...layout,
    takesWholeValues,
    isInferred: inferred !== undefined,
    fields:
      inferred?.map(({ name, key, flags }) => ({ name, key, flags })) ??
      keysFor(names, values).map((key, field) => ({ name: names[field], key, flags: JSON_NUMBERS })),
  }));
  return { type, layouts, options: schema ? '' : `schema: ${schemaCode(type) ?? false}` };
}
