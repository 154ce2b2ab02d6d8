import type { Type } from "../../src/values/types.js";

// Where the server would cut a value short without an error, these make one. The engine then does that part itself.

/** An integer overflow, which is met only if its branch is taken. */
const OVERFLOW = "~0 + 1";
/** The session's `max_sort_length`: only so many bytes of a value take part in a sort. */
export const SORT_LENGTH = 1024;
/** A DECIMAL has 65 digits, and up to 38 of them may lie after the point. */
const DECIMAL_LIMIT = `1${"0".repeat(26)}`;

/** Whether an error quotes that overflow, which MySQL writes with more brackets. */
export function isGuardError({ message }: Error): boolean {
  return message.replace(/[()]/g, "").includes(OVERFLOW);
}

export function withinRange(number: string, { kind }: Type, limit = DECIMAL_LIMIT): string {
  return `IF(ABS(${number}) >= ${kind === "float" ? Number.MAX_VALUE : limit}, ${OVERFLOW}, ${number})`;
}

export function sortedWhole(value: string, { kind }: Type): string {
  // The last bytes of a sort key hold the value's length.
  return kind === "text" || kind === "bytes"
    ? `IF(LENGTH(${value}) > ${SORT_LENGTH - 8}, ${OVERFLOW}, ${value})`
    : value;
}
