import type { Row } from "../../plan/evaluate.js";
import { TRUE } from "../../plan/nodes.js";
import type { Expr, Query } from "../../plan/query.js";
import { Batch, windowBytes } from "../../source/row-size.js";
import { answer } from "../answer.js";
import type { Job } from "./job.js";

/**
 * Reads the rows for a list of items, such as ids, in batches of at most `maxItems` items and a window's bytes. Each
 * statement has ended before its batch is given, so the reader may write on the same connection.
 */
export async function* readBatches<T>(
  { stores, signal }: Job,
  items: readonly T[],
  maxItems: number,
  queryFor: (items: readonly T[]) => Query,
  exprs: readonly Expr[],
): AsyncIterable<{ items: readonly T[]; rows: Row[] }> {
  /** Stops early if the rows prove too wide. A single item's are read whatever their size. */
  async function read(some: readonly T[]): Promise<Batch<Row>> {
    const rows = new Batch<Row>(Infinity, some.length > 1 ? windowBytes(stores.limits) : Infinity);
    for await (const batch of answer({ stores, query: queryFor(some), output: TRUE, beside: exprs }, signal, "stream"))
      for (const row of batch as Row[]) if (rows.add(row.slice(1))) return rows;
    return rows;
  }

  for (let start = 0, size = maxItems; start < items.length; ) {
    const some = items.slice(start, start + size);
    const { rows, isFull, bytes } = await read(some);
    // It aims for half a window, since the next rows may be wider.
    const fitting =
      Math.ceil((Math.min(rows.length, some.length) * windowBytes(stores.limits)) / bytes / 2) || maxItems;
    size = Math.min(maxItems, size * 2, fitting);
    if (isFull) continue;
    start += some.length;
    yield { items: some, rows };
  }
}
