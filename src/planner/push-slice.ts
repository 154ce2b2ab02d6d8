import type { Query } from "../plan/query.js";
import { readsOnly } from "../plan/walk.js";
import type { Bridge } from "./choose-join.js";
import { orderedColumns } from "./column-support.js";
import type { Remote } from "./push-filters.js";
import { anyRefusal, orderRefusal } from "./support.js";

export interface Pushed {
  readonly query: Query;
  readonly ordered: boolean;
  readonly sliced: boolean;
  /** If the rows are not `ordered`, how many of the first orderings they follow even so. */
  readonly presorted?: number;
}

/** A slice may move into a fetch only if the source alone decides which rows match, and in what order. */
export function pushSlice(wanted: Query, remote: Remote): Pushed {
  const ordered = canOrder(wanted, remote);
  const sliced = ordered && canSlice(remote);
  const { order, offset, limit } = wanted;
  if (ordered) return { query: { ...remote.query, order, ...(sliced && { offset, limit }) }, ordered, sliced };
  const presorted = orderedColumns(order, remote.site);
  return { query: { ...remote.query, order: order.slice(0, presorted) }, ordered, sliced, presorted };
}

/** Beneath a bridge, each chunk or key gives its own first rows, and the engine slices the merged result. */
export function pushSliceUnderBridge(wanted: Query, { remote, columns, correlated, multiple }: Bridge): Pushed {
  const { order, offset, limit } = wanted;
  const fits =
    !multiple && canOrder(wanted, remote) && canSlice(remote) && (!correlated || remote.site.can.limitPerKey);
  if (limit === undefined || !fits) return { query: remote.query, ordered: false, sliced: false };
  const query = { ...remote.query, order, limit: offset + limit, ...(correlated && { limitPer: columns }) };
  return { query, ordered: false, sliced: false };
}

function canOrder({ from, order }: Query, { site }: Remote): boolean {
  const keys = order.map(({ by }) => by);
  if (!keys.every((key) => readsOnly(key, from.row))) return false;
  return orderedColumns(order, site) === order.length || !(orderRefusal(keys, site) || anyRefusal(keys, site));
}

function canSlice({ site, residual }: Remote): boolean {
  return Boolean(site.can.slice) && residual.length === 0;
}
