// Limits that are far above real use. They turn damaged input into a quick error.

/** How deep a parsed type, a stored type or an untyped value can be nested. */
export const MAX_NESTING = 256;

export const MAX_DECIMAL_PRECISION = 38;

/** The digits of a serialized decimal, which may have more trailing zeros than its type's scale. */
export const MAX_DECIMAL_BYTES = 1024;

/** The text of a number, date or time, for the field parsers that convert text. */
export const MAX_FIELD_BYTES = 65_536;
