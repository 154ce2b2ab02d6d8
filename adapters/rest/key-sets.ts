import type { Expr } from "../../src/plan/query.js";
import type { Column } from "../../src/plan/table.js";
import { columnFilter } from "../../src/source/capabilities.js";
import { tupleHasher } from "../../src/values/keys.js";

/** The values that a condition allows some columns. */
export interface KeySet {
  readonly condition: Expr;
  readonly columns: readonly Column[];
  readonly tuples: readonly (readonly unknown[])[];
}

/** More combinations than this are not worth a request each. */
const MAX_COMBINATIONS = 1_000_000;

/** A plan is shown before its keys are known. This stands for them. */
export const SOME_KEY = "…";

export function keySetsOf(where: readonly Expr[]): KeySet[] {
  return where.flatMap((condition): KeySet[] => {
    const filter = columnFilter(condition);
    if (filter?.op === "eq" && filter.ref.column)
      return [{ condition, columns: [filter.ref.column], tuples: [[filter.value]] }];
    if (condition.kind !== "list") return [];
    const columns = condition.args.flatMap((arg) => (arg.kind === "column" && arg.column) || []);
    const tuples = condition.values.map((value) => (columns.length === 1 ? [value] : (value as unknown[])));
    if (tuples.length === 0) tuples.push(columns.map(() => SOME_KEY));
    return columns.length === condition.args.length ? [{ condition, columns, tuples }] : [];
  });
}

/** The distinct values that a set has for some of its columns. */
export function project({ columns, tuples }: KeySet, wanted: readonly Column[]): unknown[][] {
  const slots = wanted.map((column) => columns.indexOf(column));
  const hash = tupleHasher(wanted.map(({ type }) => type));
  const parts = tuples.map((tuple) => slots.map((slot) => tuple[slot]));
  return [...new Map(parts.map((part) => [part.includes(SOME_KEY) ? part : hash(part), part])).values()];
}

/** Every combination of values that these columns can have, and the sets that gave them. Undefined if one is free. */
export function combinations(
  columns: readonly Column[],
  sets: readonly KeySet[],
): { tuples: unknown[][]; used: KeySet[] } | undefined {
  let tuples: unknown[][] = [[]];
  const bound: Column[] = [];
  const used: KeySet[] = [];
  while (bound.length < columns.length) {
    const gives = (set: KeySet): Column[] =>
      columns.filter((each) => !bound.includes(each) && set.columns.includes(each));
    const [best] = sets.toSorted((a, b) => gives(b).length - gives(a).length || a.tuples.length - b.tuples.length);
    if (!best || gives(best).length === 0) return undefined;
    const parts = project(best, gives(best));
    if (parts.length * tuples.length > MAX_COMBINATIONS) return undefined;
    tuples = tuples.flatMap((tuple) => parts.map((part) => [...tuple, ...part]));
    bound.push(...gives(best));
    used.push(best);
  }
  return { tuples: tuples.map((tuple) => columns.map((column) => tuple[bound.indexOf(column)])), used };
}
