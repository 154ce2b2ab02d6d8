import { inject, it } from "vitest";
import type { Store } from "./load.js";
import { open } from "./open.js";

/** The second run of a file, on MySQL in MariaDB's place, does not repeat the other stores. */
export const SQL_STORES: Store[] = inject("mysqlServer") === "mysql" ? ["mysql"] : ["postgres", "sqlite", "mysql"];

/**
 * Gives an `it` that runs with source "a" in each SQL store. Source "b" is in each store of `others`, where "same"
 * is a's own. `on` runs SQL on "a". Each placement is loaded once.
 */
export function onEverySqlStore(tables, data, others: (Store | "same")[] = ["same"]) {
  const opened = new Map<string, ReturnType<typeof open>>();
  const placements = SQL_STORES.flatMap((a) => others.map((b) => [a, b === "same" ? a : b] as const));
  return (name: string, test) =>
    it.each(placements)(`${name} (%s, %s)`, async (a, b) => {
      if (!opened.has(a + b)) opened.set(a + b, open(tables, data, { a, b }));
      const context = await opened.get(a + b);
      context.events.length = 0;
      await test({ ...context, on: context.db.sql("a"), a, b });
    });
}
