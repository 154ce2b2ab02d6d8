import { type CacheOptions, type Federation, federation } from "setwise";
import { redis } from "setwise/redis";
import { tables } from "../../examples/bakery/model.js";
import { type Bakery, loadBakery } from "../data/bakery.js";
import { type Contender, type Measurement, type Meter, measure } from "../harness/measure.js";
import { print, printMeasurements, whole } from "../harness/report.js";
import type { SuiteContext } from "../harness/suite.js";
import { cacheOutage } from "./cache-outage.js";

const ROWS = 1000;
const MISS_TARGET = 0.15;
const HOUR = { ttl: 3_600_000 };

type Db = Federation<typeof tables>;
type Answer = { id: number }[];

interface Case {
  readonly name: string;
  readonly cache?: CacheOptions;
  /** The counter that each run must raise, and no other. */
  readonly counts?: "localHits" | "sharedHits" | "misses";
  /** How many times faster than uncached it should be. */
  readonly target?: number;
}

/** The bakery's question: uncached, from each tier, and as a miss. */
export async function cache(context: SuiteContext): Promise<void> {
  const { redisUrl, redisPrefix } = context.stores;
  const rows = Math.ceil(ROWS * context.scale);
  const bakery = await loadBakery(context.stores, "cache", rows);
  const shared = (name: string): CacheOptions => ({ shared: redis(redisUrl), namespace: `${redisPrefix}_${name}` });
  const uncached: Case = { name: "uncached" };
  print(`\nCache: the bakery's question over PostgreSQL, MongoDB and CSV, at ${whole(rows)} result rows.`);
  try {
    await compare("Hits", bakery, context, [
      uncached,
      // No entry fits in a local tier of one byte.
      { name: "from Redis", cache: { ...shared("far"), maxBytes: 1 }, counts: "sharedHits", target: 5 },
      { name: "from the LRU, checked in Redis", cache: shared("near"), counts: "localHits", target: 20 },
      { name: "from the LRU, no Redis", cache: {}, counts: "localHits", target: 20 },
    ]);
    // Apart from the hits, whose entries these would invalidate. A median needs more time to show a few percent.
    await compare("Misses of every part", bakery, { ...context, seconds: context.seconds * 5 }, [
      uncached,
      { name: "with Redis", cache: shared("miss"), counts: "misses" },
      { name: "no Redis", cache: {}, counts: "misses" },
    ]);
    await cacheOutage(bakery.sources.crm);
  } finally {
    await bakery.close();
  }
}

async function compare(
  title: string,
  { sources }: Bakery,
  context: SuiteContext,
  cases: readonly Case[],
): Promise<void> {
  let meter: Meter | undefined;
  const dbs = cases.map(({ cache }) => federation({ sources, tables, cache, onQuery: ({ rows }) => meter?.(rows) }));
  // Building the question is timed too.
  const ask = (db: Db, cached: boolean): Promise<Answer> =>
    (cached ? db.clients.cached(HOUR) : db.clients).paying().orders().select("id", "clientName", "total").list();
  const contenders = cases.map(
    ({ name, counts }, i): Contender<Answer> => ({
      name,
      prepare: () => (counts === "misses" ? dbs[i].cache.invalidate() : undefined),
      run(given) {
        meter = given;
        return ask(dbs[i], counts !== undefined);
      },
    }),
  );
  try {
    for (const [i, { counts }] of cases.entries()) await ask(dbs[i], counts !== undefined);
    const before = dbs.map((db) => db.cache.stats());
    const digest = (answer: Answer): string => JSON.stringify(answer.toSorted((a, b) => a.id - b.id));
    const results = await measure({ title, contenders, digest }, context);
    for (const [i, { name, counts }] of cases.entries()) {
      const counters = ["localHits", "sharedHits", "misses", "bypassed"] as const;
      const raised = counters.filter((counter) => dbs[i].cache.stats()[counter] > before[i][counter]).join();
      if (raised !== (counts ?? "")) throw new Error(`${title}: "${name}" raised the counters ${raised}.`);
    }
    print(`\n${title}`);
    printMeasurements(results, (result) => remark(cases[results.indexOf(result)], result, results[0]));
  } finally {
    await Promise.all(dbs.map((db) => db.close()));
  }
}

function remark({ counts, target }: Case, { median }: Measurement, uncached: Measurement): string {
  const [times, added] = [uncached.median / median, median / uncached.median - 1];
  if (target) return `${times.toFixed(1)} times faster, ${times >= target ? "meets" : "MISSES"} ${target}`;
  return counts
    ? `adds ${(added * 100).toFixed(1)}%, ${added < MISS_TARGET ? "under" : "MISSES"} ${MISS_TARGET * 100}%`
    : "";
}
