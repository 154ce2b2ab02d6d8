import { isDeepStrictEqual } from "node:util";
import type { Source } from "../../src/source/source.js";
import { copy } from "../../src/values/copy.js";
import type { Store } from "./store.js";

/** The caller owns the arrays and their rows, and may change any of them. Only a comparison can tell. */
export function revisionsOf(store: Store): NonNullable<Source["revision"]> {
  const seen = new Map<string, { records: unknown; revision: number }>();
  return async ({ name }) => {
    const records = copy(store.records(name));
    const last = seen.get(name);
    const revision = last ? last.revision + (isDeepStrictEqual(last.records, records) ? 0 : 1) : 0;
    seen.set(name, { records, revision });
    return String(revision);
  };
}
