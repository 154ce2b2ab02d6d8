import { storedName } from "../plan/table.js";
import type { Field } from "../values/types.js";

/** A copy of a record with new values. Records are never changed in place, so a reader's view of one stays whole. */
export function withValues(record: object, columns: readonly Field[], values: readonly unknown[]): object {
  return columns.reduce((changed, column, i) => {
    const name = storedName(column);
    return withValue(changed, Object.hasOwn(record, name) ? [name] : name.split("."), values[i]);
  }, record);
}

function withValue(record: unknown, [name, ...rest]: readonly string[], value: unknown): object {
  const own = typeof record === "object" && record !== null ? (record as Record<string, unknown>) : {};
  return {
    ...own,
    [name]: rest.length === 0 ? value : withValue(Object.hasOwn(own, name) ? own[name] : undefined, rest, value),
  };
}
