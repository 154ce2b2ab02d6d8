import { it } from "vitest";
import { STORES, type Store } from "./load.js";
import { open } from "./open.js";

// Runs one test wherever its tables could live. Models name the sources "a" and "b".

const PAIRS = STORES.flatMap((a) => STORES.map((b) => ({ a, b })));

/** Loads each placement once, when a test first needs it. */
function opener(tables, data) {
  const opened = new Map<string, ReturnType<typeof open>>();
  return async (a: Store, b: Store) => {
    if (!opened.has(a + b)) opened.set(a + b, open(tables, data, { a, b }));
    const context = await opened.get(a + b);
    context.events.length = 0;
    return context;
  };
}

/** Gives an `it` that runs with all tables in each store in turn. */
export function onEveryStore(tables, data) {
  const at = opener(tables, data);
  return (name: string, test) =>
    it.each(STORES)(`${name} (%s)`, async (store) => test({ ...(await at(store, store)), store }));
}

/** Gives an `it` that runs on every pair of stores, under every strategy. `pushdown` lists the stores that can. */
export function onEveryRoute(tables, data) {
  const at = opener(tables, data);
  return (name: string, test, { pushdown = ["postgres", "mongo"] } = {}) => {
    const routes = PAIRS.flatMap(({ a, b }) =>
      ["default", "bridge", "fetch", ...(a === b && pushdown.includes(a) ? ["pushdown"] : [])].map((by) => [a, b, by]),
    );
    it.each(routes)(`${name} (%s, %s, %s)`, async (a: Store, b: Store, strategy) => {
      const context = await at(a, b);
      const steered = Object.entries(context.db).map(([key, set]) => [
        key,
        strategy === "default" ? set : set.using(strategy),
      ]);
      await test({ ...context, db: Object.fromEntries(steered), a, b, strategy });
    });
  };
}
