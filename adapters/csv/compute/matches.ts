import type { Expr } from "../../../src/plan/query.js";
import type { Column } from "../../../src/plan/table.js";
import { columnFilter } from "../../../src/source/capabilities.js";
import { isComparable, sameType } from "../../../src/values/types.js";
import { BLOCK, inBlocks } from "../column-cache/blocks.js";
import type { Vector } from "../column-cache/vector.js";
import type { Held } from "../column-cache/version.js";
import { EVERY_ROW, type FilterKernel, whereTrue } from "./filter-kernels.js";
import { Scope } from "./scope.js";
import { type VectorExpression, vectorExpressionOf } from "./vector-expressions.js";

/** Past this share of the rows, a scan is quicker than an index. */
const INDEXED_SHARE = 1 / 16;

export interface Matches {
  readonly scope: Scope;
  /** The numbers of the rows that pass, in order. Each block is valid until the next is asked for. */
  readonly blocks: Iterable<Int32Array>;
}

/** A condition that only rows with one of some values in a column can pass. */
interface Probe {
  readonly column: Column;
  readonly values: readonly unknown[];
  /** The condition, if all of those rows pass it. */
  readonly settles: Expr | undefined;
}

export async function matches(held: Held, where: readonly Expr[], signal: AbortSignal): Promise<Matches> {
  const [probe] = where
    .flatMap(probesOf)
    .filter((each) => shareOf(each, held) <= INDEXED_SHARE)
    .sort((a, b) => shareOf(a, held) - shareOf(b, held));
  const found = probe && (await lookUp(probe, held, signal));
  const scope = Scope.over(held, found?.length ?? held.rows);
  const left = found ? where.filter((condition) => condition !== probe.settles) : where;
  const filters = left
    .map((condition) => vectorExpressionOf(condition, scope) as VectorExpression)
    .map(({ filter, run }) => filter ?? whereTrue(run));
  return { scope, blocks: found ? blocksOf(found, filters) : numberedBlocks(held.rows, filters) };
}

function probesOf(condition: Expr): Probe[] {
  const filter = columnFilter(condition);
  if (filter?.op === "eq" && condition.kind === "call" && sameType(filter.ref.type, condition.args[1].type))
    return [{ column: filter.ref.column as Column, values: [filter.value], settles: condition }];
  if (condition.kind !== "list") return [];
  const { args, values } = condition;
  return args.flatMap((arg, i): Probe | [] => {
    if (arg.kind !== "column" || !isComparable(arg.type)) return [];
    const column = arg.column as Column;
    if (args.length === 1) return { column, values, settles: condition };
    return { column, values: values.map((tuple) => (tuple as unknown[])[i]), settles: undefined };
  });
}

/** A guess at the share of the rows that a probe finds. */
function shareOf({ column, values }: Probe, { rows, vectors }: Held): number {
  const vector = vectors.get(column) as Vector;
  const distinct = vector.kind === "dictionary" ? vector.size : Math.min(rows, 2 * vector.bound + 1);
  return values.length / (column.table.id[0] === column ? rows : distinct);
}

/** Undefined if there is no index, or it finds too many rows. */
async function lookUp({ column, values }: Probe, held: Held, signal: AbortSignal): Promise<Int32Array | undefined> {
  const index = await held.index(column, signal);
  if (!index) return undefined;
  const { keyOf } = held.vectors.get(column) as Vector;
  const most = held.rows * INDEXED_SHARE;
  const seen = new Set<number>();
  const found: number[] = [];
  const isFew = await inBlocks(values.length, signal, (from, to) => {
    for (let i = from; i < to; i++) {
      const key = keyOf(values[i]);
      if (key !== undefined && seen.size < seen.add(key).size) index.find(key, found, most);
    }
    return found.length <= most;
  });
  return isFew ? Int32Array.from(found).sort() : undefined;
}

function* blocksOf(rows: Int32Array, filters: readonly FilterKernel[]): Generator<Int32Array> {
  for (let from = 0; from < rows.length; from += BLOCK)
    yield filters.reduce(narrowed, rows.subarray(from, from + BLOCK));
}

/** Those of the first `count` rows that pass every filter. */
export function* numberedBlocks(
  count: number,
  [first = EVERY_ROW, ...others]: readonly FilterKernel[] = [],
): Generator<Int32Array> {
  const block = new Int32Array(Math.min(count, BLOCK));
  for (let from = 0; from < count; from += BLOCK) {
    const kept = first.onwards(from, count - from < BLOCK ? block.subarray(0, count - from) : block);
    yield others.reduce(narrowed, block.subarray(0, kept));
  }
}

function narrowed(rows: Int32Array, filter: FilterKernel): Int32Array {
  return rows.length === 0 ? rows : rows.subarray(0, filter.among(rows));
}
