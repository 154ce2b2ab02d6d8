import { federation, type Source } from "setwise";
import { redis } from "setwise/redis";
import { tables } from "./model.js";

/** Runs one cached query twice, and then in a second federation, which only Redis can spare the statements. */
export async function showCache(
  sources: () => Record<"crm" | "sales" | "files", Source>,
  redisUrl: string | undefined,
  namespace: string,
): Promise<void> {
  let statements = 0;
  function connect() {
    const cache = redisUrl ? { shared: redis(redisUrl, { timeout: 5000 }), namespace } : {};
    return federation({ sources: sources(), tables, cache, onQuery: () => statements++ });
  }
  const [first, second] = [connect(), connect()];
  try {
    const runs = { "first run": first, "second run": first, "another federation": second };
    for (const [label, db] of Object.entries(runs)) {
      statements = 0;
      const count = await db.clients.cached({ ttl: 60_000 }).paying().orders().count();
      console.log(`  ${label.padEnd(19)} ${count} orders, ${statements} statement${statements === 1 ? "" : "s"}`);
    }
  } finally {
    await Promise.all([first.close(), second.close()]);
  }
}
