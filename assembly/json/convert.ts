import { CELL_LENGTH_MASK, CELL_NESTED, CELL_QUOTED, FLAG_INFERRED, TYPE_STRING } from '../codes';
import { convertColumn } from '../csv/convert';
import { Field, setNull, storeView, viewLength, viewStart } from '../field';

/**
 * Like `convertColumn`, for the cells of `scanJson`. A declared type takes "12" for a number and 12
 * for text, which loses nothing; to a guessed type, that is a sign that the guess was wrong.
 */
export function convertJsonColumn(field: Field, cells: usize, from: i32, to: i32, respelt: usize): i32 {
  const isText = field.type === TYPE_STRING;
  const checked: usize = field.flags & FLAG_INFERRED ? CELL_NESTED | CELL_QUOTED : CELL_NESTED;
  const expected: usize = isText ? checked & CELL_QUOTED : 0;
  let row = from;
  for (; row < to; row++) {
    const cell = cells + (row << 3);
    const marked = viewLength(cell);
    if (marked === 0 ? field.nulls === 0 : (marked & checked) !== expected) break;
    if (!isText) continue;
    setNull(field, row, marked === 0);
    storeView(field.values + (row << 3), viewStart(cell), marked & CELL_LENGTH_MASK);
  }
  return isText ? row : convertColumn(field, cells, from, row, respelt);
}
