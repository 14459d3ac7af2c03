/**
 * Rounds a valid unsigned decimal number with unlimited precision, to a float if `single`. Only
 * numbers next to a rounding boundary or outside the normal range need it.
 */
export declare function parseExactly(start: usize, length: usize, single: bool): f64;

/** Writes a page of a store to its file from `address`, or reads it to there. */
export declare function transferPage(store: usize, page: u32, address: usize, writes: bool): void;

/** Keeps a copy of the page at `address`, which is about to change, for the frozen view of a store. */
export declare function preservePage(store: usize, page: u32, address: usize): void;

/** Where that copy is, until the next call; 0 if the page has not changed. */
export declare function preservedPage(store: usize, page: u32): usize;
