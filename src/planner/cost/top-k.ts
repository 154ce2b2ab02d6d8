import type { Row } from "../../plan/evaluate.js";
import { among } from "../../plan/fingerprint.js";
import { list } from "../../plan/nodes.js";
import { type Query, queryOf, withBaseCondition } from "../../plan/query.js";
import { subqueriesIn } from "../../plan/rewrite.js";
import { ownExpressions } from "../../plan/walk.js";
import { orderComparator } from "../../values/compare.js";
import { type Site, siteOf } from "../context.js";
import type { ChoiceOp } from "../physical.js";
import { refusal } from "../support.js";
import type { Broadcast } from "./broadcasts.js";
import { rowsOf } from "./costs.js";
import type { StatisticsCache } from "./estimate.js";
import { keyedValue } from "./keyed-value.js";
import { runsUsersCode } from "./offer-choice.js";

/**
 * The first rows by a value from another store are among those whose keys come first there. So that store orders its
 * own rows, and only its leading keys are followed. If they lead to too few rows, the attempt is void.
 */
export interface TopK extends Broadcast {
  readonly rows: Query;
  /** The query, narrowed to keys that come before all others; undefined if none do. */
  narrowed(found: readonly Row[]): Query | undefined;
}

/** How many times more keys are followed than are expected to be needed. */
const MARGIN = 4;
/** More are read, since those that tie with the last one cannot be used. */
const LEAST_READ = 500;

export function topKOf({ query, catalog, provides }: ChoiceOp, most: number, stats: StatisticsCache): TopK | undefined {
  const { from, where, order, offset, limit } = query;
  if (from.kind !== "table" || limit === undefined || order.length === 0) return undefined;
  // A void attempt would run it twice.
  if ([...ownExpressions(query), ...provides].some(runsUsersCode)) return undefined;
  const site = siteOf(from, { catalog }) as Site;
  const [{ by, descending }] = order;
  const keyed = subqueriesIn(by).some((subquery) => refusal(subquery, site)) && keyedValue(by, from.row);
  // Rows with no key there would come first: null does in a descending order, and a total of none in an ascending one.
  if (!keyed || descending === (keyed.absent === null)) return undefined;
  // A condition on the same value, as a later page has, probably rules the top rows out.
  if (where.flatMap(subqueriesIn).some(among(subqueriesIn(by)))) return undefined;
  const share = rowsOf(queryOf(from, where), stats) / rowsOf(queryOf(from), stats);
  const wanted = Math.ceil(((offset + limit) * MARGIN) / Math.min(1, share));
  const read = Math.max(wanted * 2, Math.min(LEAST_READ, most));
  if (!(read <= most)) return undefined;

  const { rows, keys, args, value, absent } = keyed;
  const compare = orderComparator(value.type, descending);
  return {
    rows: { ...rows, order: [{ by: value, descending }], limit: read },
    outputs: [...keys, value],
    side: { rows, keys, others: args },
    narrowed(found) {
      const sorted = found.toSorted((a, b) => compare(a.at(-1), b.at(-1)));
      const bounds = [absent, ...(sorted.length < read ? [] : [sorted[read - 1].at(-1)])];
      const enough = sorted[Math.min(wanted, sorted.length) - 1]?.at(-1);
      const leads = (row: Row): boolean =>
        compare(row.at(-1), enough) <= 0 && bounds.every((bound) => compare(row.at(-1), bound) < 0);
      const values = sorted.filter(leads).map((row) => (args.length === 1 ? row[0] : row.slice(0, -1)));
      return values.length > 0 ? withBaseCondition(query, list(args, values)) : undefined;
    },
  };
}
