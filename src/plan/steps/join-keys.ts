import { quote } from '../../base/describe.js';
import { PlanError } from '../../base/errors.js';
import { isFloating } from '../../types/columns/column.js';
import { propertyReader } from '../../types/records.js';
import { MAX_DECIMAL_PRECISION, t } from '../../types/t.js';
import { DYNAMIC_KEY, isDynamic, type Type, typeName } from '../../types/type.js';
import { formatDecimalText, parseDecimalText } from '../../types/value-text.js';
import { type ColumnRequest, comparableColumn, namedField } from '../column-requests.js';

export interface JoinOn {
  readonly left: readonly string[];
  readonly right: readonly string[];
}

/** The two columns of one key, and the type that both are encoded and hashed as. */
export interface KeyPair {
  readonly left: ColumnRequest;
  readonly right: ColumnRequest;
  readonly type: Type;
}

/** From the narrowest to the widest. Their cells are all alike. */
const INTEGERS = ['tinyint', 'smallint', 'int', 'safeInt', 'bigint'];

function isNumeric(type: Type): boolean {
  return INTEGERS.includes(type.shape.kind) || isFloating(type) || type.shape.kind === 'decimal';
}

/** A type that holds the cells of both as they are, if there is one. */
export function commonType(left: Type, right: Type): Type | undefined {
  const [first, second] = [left.shape, right.shape];
  if (isDynamic(left) || isDynamic(right)) return undefined;
  if (INTEGERS.includes(first.kind) && INTEGERS.includes(second.kind))
    return INTEGERS.indexOf(first.kind) < INTEGERS.indexOf(second.kind) ? right : left;
  if (JSON.stringify(first) === JSON.stringify(second)) return left;
  if (isFloating(left) && isFloating(right)) return t.double;
  return first.kind === 'decimal' && second.kind === 'decimal' && first.scale === second.scale
    ? t.decimal(MAX_DECIMAL_PRECISION, first.scale)
    : undefined;
}

/** Numbers that are equal become the same value, whether they came as a number, a bigint or a decimal. */
function canonicalNumber(value: unknown, isDecimal: boolean): unknown {
  const parts =
    isDecimal && typeof value === 'string'
      ? parseDecimalText(value.includes('.') ? value.replace(/\.?0*$/, '') : value)
      : undefined;
  if (parts && parts.scale > 0)
    return String(Number(value)) === formatDecimalText(parts) ? Number(value) : formatDecimalText(parts);
  const whole = parts?.unscaled ?? value;
  return typeof whole === 'bigint' && Number.isFinite(Number(whole)) && BigInt(Number(whole)) === whole
    ? Number(whole)
    : whole;
}

function asDynamicKey(record: Type, name: string): ColumnRequest {
  const read = propertyReader(name);
  const isDecimal = namedField(record, name).type.shape.kind === 'decimal';
  return {
    name,
    type: DYNAMIC_KEY,
    read: (records) => read(records).map((value) => canonicalNumber(value, isDecimal)),
    isStored: false,
    isWatched: isDynamic(record),
  };
}

export function keyPairs(left: Type, right: Type, on: JoinOn): KeyPair[] {
  return on.left.map((name, index) => {
    const columns = { left: comparableColumn(left, name), right: comparableColumn(right, on.right[index]) };
    const [first, second] = [columns.left.type, columns.right.type];
    const common = commonType(first, second);
    if (common) return { ...columns, type: common.nullable() };
    if (!isDynamic(first) && !isDynamic(second) && !(isNumeric(first) && isNumeric(second))) {
      throw new PlanError(
        `${quote(name)} is ${typeName(first)} on the left, but ${quote(on.right[index])} is ${typeName(second)} on the right, so no key could match. ` +
          'Give both one type, in a schema or with map.',
      );
    }
    return { left: asDynamicKey(left, name), right: asDynamicKey(right, on.right[index]), type: DYNAMIC_KEY };
  });
}
