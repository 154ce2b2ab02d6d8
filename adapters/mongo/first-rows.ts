import { BSON, type Document } from "mongodb";
import type { Row } from "../../src/plan/evaluate.js";
import type { ColumnRef, Expr, Query } from "../../src/plan/query.js";
import type { Column } from "../../src/plan/table.js";
import { ownExpressions, someNode } from "../../src/plan/walk.js";
import type { Fragment } from "../../src/source/source.js";
import { LARGE_TABLE } from "../../src/source/statistics.js";
import type { RawBatch } from "./batches.js";
import { NOT_ARRAY } from "./conditions.js";
import type { Guards } from "./guards.js";
import { pinnedBy } from "./match.js";
import { pathOf } from "./paths.js";
import { Pipeline } from "./pipeline.js";
import { type IndexKey, indexKeysOf } from "./statistics.js";
import { bsonTypes, hasSeveralForms } from "./values.js";

// An index seldom has a query's whole order, which puts nulls last and ends with the id, so the server would sort every
// match. One that has the first key can still tell how far the wanted rows reach, and only those need be sorted.

/** A query's first rows, read in two steps. */
export interface FirstRows {
  /** Gives the first key of the last row that is wanted, by the index alone; nothing if there are fewer rows. */
  readonly probe: Document[];
  /** The rows, given what the probe found. `run` sends a pipeline, to which it adds the stages that select. */
  read(found: RawBatch, run: (stages: Document[]) => AsyncIterable<Row[]>): AsyncIterable<Row[]>;
}

/** Whether a query wants its first rows by a stored field. */
export function wantsFirstRows(query: Query): boolean {
  const { from, order, limit, limitPer } = query;
  if (from.kind !== "table" || !limit || limitPer || order.length === 0) return false;
  const [{ by }] = order;
  if (!isOwn(by, query) || hasSeveralForms(by.type) || pathOf(by.column) === "_id") return false;
  return !ownExpressions(query).some((expr) => someNode(expr, ({ kind }) => kind === "subquery"));
}

/** Undefined unless the collection is large, and an index has the first key of the order but none has it all. */
export function firstRows({ query, estimates }: Fragment, stages: Document[], guards: Guards): FirstRows | undefined {
  if (!estimates || !wantsFirstRows(query)) return undefined;
  const { where, order, offset, limit = 0 } = query;
  const [{ by, descending }] = order;
  const column = (by as ColumnRef).column as Column;
  const statistics = estimates.statistics(column.table);
  if (!statistics || statistics.rows < Math.max(LARGE_TABLE, 10 * (offset + limit))) return undefined;
  const path = pathOf(column);
  const pinned = where.flatMap(pinnedBy).flatMap((expr) => (isOwn(expr, query) ? pathOf(expr.column) : []));
  const orders = indexKeysOf(statistics).map((key) => key.filter(([name]) => !pinned.includes(name)));
  if (!orders.some((key) => key[0]?.[0] === path) || orders.some((key) => hasOrder(key, query))) return undefined;

  const probe = [
    ...(where.length > 0 ? [stages[0]] : []),
    { $match: { [path]: { $type: bsonTypes(by.type), ...NOT_ARRAY } } },
    { $sort: { [path]: descending ? -1 : 1 } },
    { $skip: offset + limit - 1 },
    { $limit: 1 },
    { $project: { _id: 0, last: `$${path}` } },
  ];

  async function* read({ bytes, offsets }: RawBatch, run: Parameters<FirstRows["read"]>[1]): AsyncIterable<Row[]> {
    const options = { index: offsets[0], allowObjectSmallerThanBufferSize: true, promoteValues: false };
    const { last } = BSON.deserialize(bytes, options);
    // Negated, a range also passes nulls, and values of the wrong type, which the order must refuse.
    const range = { $not: { [descending ? "$lt" : "$gt"]: last } };
    const within = { [path]: by.nullable && !descending ? { ...range, $ne: null } : range };
    let given = 0;
    for await (const rows of run([{ $match: within }, ...stages])) {
      given += rows.length;
      yield rows;
    }
    // Rows may have gone since the probe. Those past the bound then take their places.
    if (given === 0) yield* run(stages);
    else if (given < limit) {
      const rest = new Pipeline({ ...query, offset: 0, limit: limit - given }, guards);
      yield* run([{ $match: { $nor: [within] } }, ...rest.stages]);
    }
  }

  return { probe, read };
}

function isOwn(expr: Expr, { from }: Query): expr is ColumnRef & { readonly column: Column } {
  return expr.kind === "column" && expr.row === from.row && expr.column !== undefined;
}

/** Whether an index, read forwards or backwards, has a query's whole order. */
function hasOrder(key: IndexKey, query: Query): boolean {
  const directions = query.order.map(({ by, descending }, i) =>
    isOwn(by, query) && !by.nullable && key[i]?.[0] === pathOf(by.column) ? key[i][1] * (descending ? -1 : 1) : 0,
  );
  return directions.every((direction) => direction !== 0 && direction === directions[0]);
}
