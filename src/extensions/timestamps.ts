import { SetwiseError } from "../errors.js";
import type { Typed } from "../model/expressions/kinds.js";
import type { Extension } from "../model/tables/extension.js";

/** Sets `created` when a row is inserted, and `updated` then and on every change, unless the write gives them. */
export function timestamps<const Created extends string = "createdAt", const Updated extends string = "updatedAt">(
  created?: Created,
  updated?: Updated,
): NoInfer<Extension<Readonly<Record<Created | Updated, Typed<unknown, "timestamp">>>, Created | Updated>>;
export function timestamps(created?: string, updated?: string, ...extra: unknown[]): Extension<unknown, string> {
  if (extra.some((arg) => arg !== undefined))
    throw new SetwiseError("invalid_model", "timestamps() takes 2 arguments, the columns' names.");
  const [createdAt, updatedAt] = [created ?? "createdAt", updated ?? "updatedAt"];
  return {
    name: "timestamps",
    pure: true,
    fills: [createdAt, updatedAt],
    beforeWrite(write) {
      const now = new Date();
      if (write.kind === "update") write.changes[updatedAt] ??= now;
      if (write.kind !== "insert") return;
      for (const row of write.rows) {
        row[createdAt] ??= now;
        row[updatedAt] ??= now;
      }
    },
  };
}
