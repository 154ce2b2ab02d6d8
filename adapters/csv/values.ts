import type { Kind } from "../../src/values/types.js";
import { toText } from "../../src/values/write.js";

/** A value in the form that needs no option to be read back. */
export function standardText(value: unknown, kind: Kind): string {
  return kind === "json" ? JSON.stringify(value) : toText(value);
}
