import { invalidQuery } from "../errors.js";
import { fingerprint, queryFingerprint } from "../plan/fingerprint.js";
import { narrowed, unsliced } from "../plan/query.js";
import { totalOrder } from "../planner/binding/order.js";
import { after } from "../planner/keyset.js";
import type { BoundRoot } from "../planner/plan-root.js";
import { tupleHasher } from "../values/keys.js";
import { show } from "../values/write.js";
import type { Request } from "./answer.js";
import { readCursor, writeCursor } from "./cursor.js";
import { readInCall } from "./read.js";
import type { FetchOptions } from "./run.js";

/** Which page to read: the first, unless `after` is given. */
export interface PageOptions extends FetchOptions {
  /** The most rows to give. It may differ from page to page. */
  readonly size: number;
  /** The `next` of the page before. */
  readonly after?: string | null | undefined;
}

/** Some rows of a set, and the way to those that follow. */
export interface Page<Row> {
  /** At most `size` of them, in the set's order. */
  readonly rows: Row[];
  /** An opaque cursor for the next page; undefined on the last. */
  readonly next: string | undefined;
}

/**
 * Keyset paging: a page starts after the ordering values of the last row, so rows may come and go between pages.
 * `lasting` is the same query without the values that may differ from call to call, if it has any.
 */
export async function page(
  { stores, ttl }: Pick<Request, "stores" | "ttl">,
  bound: BoundRoot,
  options: PageOptions,
  lasting?: BoundRoot,
): Promise<Page<unknown>> {
  const size = options?.size;
  if (!Number.isSafeInteger(size) || size < 1)
    throw invalidQuery(`page() needs a size of 1 or more, not ${show(size)}.`);
  const order = totalOrder(bound);
  const keys = order.map(({ by }) => by);
  const all = { ...unsliced(bound.query), order };
  // The first release tied a cursor to all of its query's values, so that form is accepted too.
  const fingerprints = (lasting ? [lasting, bound] : [bound]).map(identify);
  const cursor = options.after ?? undefined;
  const types = keys.map(({ type }) => type);
  const start = cursor === undefined ? undefined : readCursor(fingerprints, cursor, types, stores.limits);
  const offset = start?.given ?? 0;
  const rest = start ? narrowed(all, after(order, start.last, offset > 0)) : all;
  // One row more than asked shows whether there is a next page.
  const query = { ...rest, offset, limit: size + 1 };
  const request = { stores, ttl, query, output: bound.output, beside: keys };
  const found = (await readInCall(request, options)) as unknown[][];
  const rows = found.slice(0, size).map(([row]) => row);
  if (found.length <= size) return { rows, next: undefined };

  const hash = tupleHasher(types);
  const last = found[size - 1].slice(1);
  const ties = (values: readonly unknown[]): boolean => hash(values) === hash(last);
  const tied = found.filter((row) => ties(row.slice(1))).length - 1;
  const given = ties(found[size].slice(1)) ? tied + (start && ties(start.last) ? offset : 0) : 0;
  return { rows, next: writeCursor(fingerprints[0], { last, given }, stores.limits) };
}

/** Cursors that users have stored hold a hash of this text, so it must never change. */
function identify(bound: BoundRoot): string {
  return `${queryFingerprint({ ...unsliced(bound.query), order: totalOrder(bound) })} ${fingerprint(bound.output)}`;
}
