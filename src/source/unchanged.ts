import { comparator } from "../values/compare.js";
import { isComparable, type Type } from "../values/types.js";
import { toText } from "../values/write.js";

/**
 * Whether a stored value already reads as the one that an update assigns, and so must be left as it is stored.
 * `read` is undefined if the stored value does not fit its type.
 */
export function isUnchanged(type: Type, read: unknown, assigned: unknown): boolean {
  if (read === undefined || read === null || assigned === null) return read === assigned;
  return isComparable(type) ? comparator(type)(read, assigned) === 0 : toText([read]) === toText([assigned]);
}
