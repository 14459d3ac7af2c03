import { findByte } from '../bytes';
import {
  CELL_ESCAPED,
  CELL_QUOTED,
  NO_BYTE,
  SCAN_OK,
  SCAN_TEXT_AFTER_QUOTE,
  SCAN_TOO_FEW_FIELDS,
  SCAN_TOO_MANY_FIELDS,
  SCAN_UNCLOSED_QUOTE,
} from '../codes';
import { storeView } from '../field';
import { byteAt, CARRIAGE_RETURN, LINE_FEED, SPACE, skipBlanks } from '../number/ascii';
import { isLineEnd } from './boundary';

@unmanaged
export class CsvScan {
  /** The start of a record. The scanner leaves it at the first record that it did not take. */
  position: usize;
  /** The byte here is overwritten. */
  end: usize;
  /** Whether a record that runs up to `end` is complete. */
  isFinal: i32;
  delimiter: u32;
  quote: u32;
  keepsBlankLines: i32;
  /** Whether a row of nothing but delimiters, as a spreadsheet saves an empty row, is a record. */
  keepsEmptyRows: i32;
  /** Whether spaces at the start of a field are left out. */
  skipsSpaces: i32;
  /** How many of the last columns are only there because each line ends in delimiters. */
  paddingColumns: u32;
  columnCount: u32;
  /** For each column of the file, the address of the views that receive its cells. */
  columns: usize;
  /** Receives the address of each record. */
  recordStarts: usize;
  sawEscapes: i32;
  /** Counts the rows of nothing but delimiters that were left out. */
  emptyRows: u32;
  /** What is wrong with the record at `position`, in which column and where that field starts. */
  problem: i32;
  problemColumn: u32;
  problemField: usize;
}

function separatorsIn(address: usize, delimiters: v128): u64 {
  const bytes = v128.load(address);
  const lineEnds = v128.or(
    i8x16.eq(bytes, i8x16.splat(LINE_FEED as i8)),
    i8x16.eq(bytes, i8x16.splat(CARRIAGE_RETURN as i8)),
  );
  return i8x16.bitmask(v128.or(lineEnds, i8x16.eq(bytes, delimiters))) as u32 as u64;
}

/** A bit for each delimiter and line end among 64 bytes. */
function separators(block: usize, delimiters: v128): u64 {
  return (
    inline.always(separatorsIn(block, delimiters)) |
    (inline.always(separatorsIn(block + 16, delimiters)) << 16) |
    (inline.always(separatorsIn(block + 32, delimiters)) << 32) |
    (inline.always(separatorsIn(block + 48, delimiters)) << 48)
  );
}

function fail(scan: CsvScan, problem: i32, column: u32, field: usize): void {
  scan.problem = problem;
  scan.problemColumn = column;
  scan.problemField = field;
}

/** Stores the cell of a quoted field, and returns the position after it: past `end` if it is unclosed. */
function scanQuoted(scan: CsvScan, field: usize, cell: usize): usize {
  const end = scan.end;
  const quote = scan.quote;
  let marks = CELL_QUOTED;
  let closing = inline.always(findByte(field + 1, end, quote));
  while (closing < end && byteAt(closing + 1) === quote) {
    marks |= CELL_ESCAPED;
    scan.sawEscapes = 1;
    closing = findByte(closing + 2, end, quote);
  }
  storeView(cell, field + 1, (closing - field - 1) | marks);
  return closing + 1;
}

function isSkipped(scan: CsvScan, record: usize, lineEnd: usize, delimiters: u32): bool {
  if (delimiters === 0) return !scan.keepsBlankLines && skipBlanks(record, lineEnd) === lineEnd;
  if (scan.keepsEmptyRows || lineEnd - record !== delimiters) return false;
  scan.emptyRows++;
  return true;
}

function checkFields(scan: CsvScan, lineEnd: usize, column: u32, lastField: usize): bool {
  const wanted = scan.columnCount - scan.paddingColumns;
  if (column + 1 < wanted) fail(scan, SCAN_TOO_FEW_FIELDS, column + 1, lastField);
  for (let padding = wanted; padding <= column; padding++) {
    if (byteAt(--lineEnd) !== scan.delimiter) fail(scan, SCAN_TOO_MANY_FIELDS, wanted, lastField);
  }
  return scan.problem === SCAN_OK;
}

/**
 * Cuts up to `capacity` records into cells and returns how many. It stops early at the end of the
 * input, at an incomplete record, or at a malformed one, which it describes in `problem`.
 */
export function scanCsv(scan: CsvScan, capacity: i32): i32 {
  const end = scan.end;
  const quote = scan.quote;
  const delimiter = scan.delimiter === (NO_BYTE as u32) ? LINE_FEED : scan.delimiter;
  const delimiters = i8x16.splat(delimiter as i8);
  const columns = scan.columns;
  const lastColumn = scan.columnCount - 1;
  const skipsSpaces = scan.skipsSpaces !== 0;
  const paddingColumns = scan.paddingColumns;
  scan.problem = SCAN_OK;
  scan.sawEscapes = 0;
  // With a line end behind the input, the search for a separator needs no bounds check.
  store<u8>(end, LINE_FEED);

  let field = scan.position;
  let block = field;
  let pending = separators(block, delimiters);
  let row = 0;
  while (row < capacity && field < end) {
    const record = field;
    let column: u32 = 0;
    let stop: usize = 0;
    while (true) {
      const cell = load<u32>(columns + (column << 2)) + (row << 3);
      while (skipsSpaces && byteAt(field) === SPACE) field++;
      if (byteAt(field) === quote) {
        stop = inline.always(scanQuoted(scan, field, cell));
        if (stop > end) {
          if (scan.isFinal) fail(scan, SCAN_UNCLOSED_QUOTE, column, field);
          return row;
        }
        if (byteAt(stop) !== delimiter && !isLineEnd(byteAt(stop))) {
          fail(scan, SCAN_TEXT_AFTER_QUOTE, column, field);
          return row;
        }
        // Separators inside the quotes do not count.
        if (stop - block < 64) {
          pending &= u64.MAX_VALUE << ((stop - block) as u64);
        } else {
          block = stop;
          pending = separators(block, delimiters);
        }
      } else {
        while (pending === 0) {
          block += 64;
          pending = inline.always(separators(block, delimiters));
        }
        stop = block + (ctz(pending) as usize);
        storeView(cell, field, stop - field);
      }
      pending &= pending - 1;
      if (isLineEnd(byteAt(stop))) break;
      field = stop + 1;
      if (column++ === lastColumn) {
        fail(scan, SCAN_TOO_MANY_FIELDS, column, field);
        return row;
      }
    }

    const lineEnd = stop;
    if (byteAt(stop) === CARRIAGE_RETURN && byteAt(stop + 1) === LINE_FEED) {
      stop++;
      if (pending === 0) {
        block += 64;
        pending = separators(block, delimiters);
      }
      pending &= pending - 1;
    }
    if (stop === end && !scan.isFinal) return row;
    // One test lets an ordinary record pass: it has all its fields, and more than their delimiters.
    const isOrdinary = column === lastColumn && lineEnd - record > column && paddingColumns === 0;
    if (isOrdinary || !isSkipped(scan, record, lineEnd, column)) {
      if (!isOrdinary && !checkFields(scan, lineEnd, column, field)) return row;
      store<u32>(scan.recordStarts + (row++ << 2), record);
    }
    field = min(stop + 1, end);
    scan.position = field;
  }
  return row;
}
