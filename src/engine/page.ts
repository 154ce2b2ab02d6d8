import { invalidQuery } from "../errors.js";
import { fingerprint, queryFingerprint } from "../plan/fingerprint.js";
import { narrowed, unsliced } from "../plan/query.js";
import { after } from "../planner/keyset.js";
import { totalOrder } from "../planner/order.js";
import type { BoundQuestion } from "../planner/plan-question.js";
import { show } from "../values/write.js";
import { answerWhole } from "./answer.js";
import { readCursor, writeCursor } from "./cursor.js";
import type { FetchOptions, Stores } from "./run.js";

export interface PageOptions extends FetchOptions {
  readonly size: number;
  /** The `next` of the page before. */
  readonly after?: string | null | undefined;
}

export interface Page<Row> {
  readonly rows: Row[];
  /** An opaque cursor for the next page; undefined on the last. */
  readonly next: string | undefined;
}

/** Keyset paging: a page starts after the ordering values of the last row, so rows may come and go between pages. */
export async function page(stores: Stores, bound: BoundQuestion, options: PageOptions): Promise<Page<unknown>> {
  const size = options?.size;
  if (!Number.isSafeInteger(size) || size < 1)
    throw invalidQuery(`page() needs a size of 1 or more, not ${show(size)}.`);
  const order = totalOrder(bound);
  const keys = order.map(({ by }) => by);
  const all = { ...unsliced(bound.query), order };
  const question = `${queryFingerprint(all)} ${fingerprint(bound.output)}`;
  const cursor = options.after ?? undefined;
  const last =
    cursor === undefined
      ? undefined
      : readCursor(
          question,
          cursor,
          keys.map(({ type }) => type),
        );
  // One row more than asked shows whether there is a next page.
  const query = { ...narrowed(all, last ? after(order, last) : []), limit: size + 1 };
  const found = (await answerWhole({ stores, query, output: bound.output, beside: keys }, options)) as unknown[][];
  const next = found.length > size ? writeCursor(question, found[size - 1].slice(1)) : undefined;
  return { rows: found.slice(0, size).map(([row]) => row), next };
}
