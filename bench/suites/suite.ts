export interface Suite {
  readonly title: string;
  /** How many things one call handles. */
  readonly items: number;
  /** By name; Millrace is the first. */
  readonly contenders: Readonly<Record<string, () => unknown>>;
  /** Runs before each call of Millrace's, outside the timing. */
  readonly prepare?: () => void;
  /** The contenders return promises, of values that must be equal. */
  readonly isWholeJob?: boolean;
}

export interface SuiteResult {
  readonly title: string;
  /** Medians, for one item. */
  readonly nanoseconds: Readonly<Record<string, number>>;
}

export interface RuntimeResults {
  readonly runtime: string;
  readonly version: string;
  readonly hardware: string;
  readonly date: string;
  readonly results: readonly SuiteResult[];
}
