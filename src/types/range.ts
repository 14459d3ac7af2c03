/** Typed arrays and strings ignore or clamp a wrong index, which would hide the mistake. */
export function checkRange(length: number, start: number, end: number): void {
  if (!Number.isInteger(start) || !Number.isInteger(end) || start < 0 || start > end || end > length) {
    throw new RangeError(`The range from ${start} to ${end} is not within 0 to ${length}.`);
  }
}
