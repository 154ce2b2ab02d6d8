import { LRUCache } from "lru-cache";
import { digest, queryFingerprint } from "../../plan/fingerprint.js";
import { baseTable, type Query } from "../../plan/query.js";
import type { Table } from "../../plan/table.js";
import type { Count, StatisticsCache } from "../../planner/cost/estimate.js";
import { ABANDONED, onAbort, untilAborted } from "../../source/abort.js";
import { timeLeft } from "../../source/deadline.js";
import type { TableStatistics } from "../../source/statistics.js";
import type { Stores } from "../run.js";
import { WAITS } from "../sizes.js";
import { waitAtMost } from "./wait.js";

// What a federation has learnt of its tables. Each federation has tables of its own, so this ends with it.

const FRESH_MS = 60_000;
const AFTER_FAILURE_MS = 10_000;
const SHARE_OF_A_CALL = 1 / 4;
const COUNTS_FOR_EACH_TABLE = 500;

interface Known {
  statistics: TableStatistics | undefined;
  expires: number;
  loading: Promise<void> | undefined;
  counts: LRUCache<string, Seen> | undefined;
  misled?: LRUCache<string, true>;
}

interface Seen extends Count {
  readonly expires: number;
}

const tables = new WeakMap<Table, Known>();

function knownOf(table: Table): Known {
  let known = tables.get(table);
  if (!known) {
    known = { statistics: undefined, expires: 0, loading: undefined, counts: undefined };
    tables.set(table, known);
  }
  return known;
}

export const STATISTICS_CACHE: StatisticsCache = {
  statistics: (table) => tables.get(table)?.statistics,
  seen(query) {
    const table = baseTable(query.from);
    const count = table && tables.get(table)?.counts?.get(keyOf(query));
    return count && count.expires > performance.now() ? count : undefined;
  },
};

/** Notes how many rows a query gave. */
export function remember(query: Query, count: Count): void {
  const table = baseTable(query.from);
  if (!table) return;
  const known = knownOf(table);
  known.counts ??= new LRUCache({ max: COUNTS_FOR_EACH_TABLE });
  known.counts.set(keyOf(query), { ...count, expires: performance.now() + FRESH_MS });
}

/** Notes that the keys which lead in another store did not lead to enough of this query's rows. */
export function noteMisled(query: Query): void {
  const known = knownOf(baseTable(query.from) as Table);
  known.misled ??= new LRUCache({ max: COUNTS_FOR_EACH_TABLE, ttl: FRESH_MS, ttlResolution: 0 });
  known.misled.set(keyOf(query), true);
}

export function wasMisled(query: Query): boolean {
  return tables.get(baseTable(query.from) as Table)?.misled?.has(keyOf(query)) === true;
}

/**
 * Reads the statistics that are missing or old; undefined if there are none to wait for. Old ones serve meanwhile.
 * A call gives them at most a part of its time, and then goes on without.
 */
export function learn(wanted: readonly Table[], stores: Stores, signal: AbortSignal): Promise<unknown> | undefined {
  // A transaction may hold the only connection, so it makes do with what is known.
  if (!stores.cache) return undefined;
  const loading = wanted.flatMap((table) => refresh(table, stores) ?? []);
  if (loading.length === 0) return undefined;
  const left = timeLeft(signal) ?? Number.POSITIVE_INFINITY;
  return waitAtMost(Math.min(WAITS.statistics, left * SHARE_OF_A_CALL), Promise.all(loading), signal);
}

/** The load belongs to no one call, so it has a time limit of its own. */
function refresh(table: Table, stores: Stores): Promise<void> | undefined {
  const known = knownOf(table);
  if (!known.loading && known.expires <= performance.now()) {
    const source = stores.source(table);
    if (!source.statistics || table.query) return undefined;
    const controller = new AbortController();
    const stop = (): void => controller.abort(ABANDONED);
    const timer = setTimeout(stop, WAITS.statistics).unref();
    // Tried again after its source had closed, it would open a pool that nobody ends.
    const unlink = onAbort(stores.calls.whenClosed, stop);
    const settle = (statistics: TableStatistics | undefined, goodFor: number): void => {
      clearTimeout(timer);
      unlink();
      Object.assign(known, { statistics, loading: undefined, expires: performance.now() + goodFor });
    };
    const load = async (): Promise<TableStatistics | undefined> => source.statistics?.(table, controller.signal);
    known.loading = untilAborted(load(), controller.signal).then(
      (statistics) => settle(statistics, FRESH_MS),
      () => settle(known.statistics, AFTER_FAILURE_MS),
    );
  }
  return known.statistics ? undefined : known.loading;
}

function keyOf(query: Query): string {
  const text = queryFingerprint(query);
  return text.length > 200 ? digest(text) : text;
}
