import type { Collection, Document } from "mongodb";
import type { Expr, Query } from "../../src/plan/query.js";
import { COLLATION } from "./options.js";
import { pathOf } from "./paths.js";
import { storedForms } from "./values.js";

// The test that a key is not an array makes the server read each document, where a count needs only the index.
// An index that has never held an array makes the test needless.

/** With fewer keys, reading their documents costs less than asking about the index. */
const FEWEST_KEYS = 32;

export interface CountedKey {
  readonly path: string;
  readonly sample: unknown;
}

/** The key of a query that only counts documents by a list of its values. */
export function countedKey({ from }: Query): CountedKey | undefined {
  if (from.kind !== "group" || from.input.from.kind !== "table" || from.input.where.length !== 1) return undefined;
  const [list] = from.input.where;
  const key =
    list.kind === "list" && list.args.length === 1 && list.values.length >= FEWEST_KEYS ? list.args[0] : undefined;
  if (list.kind !== "list" || key?.kind !== "column" || !key.column || key.type.kind === "array") return undefined;
  const isKey = (expr: Expr): boolean => expr.kind === "column" && expr.column === key.column;
  const path = pathOf(key.column);
  if (path === "_id" || path.includes(".") || !from.keys.every(isKey) || from.aggregates.some(({ arg }) => arg))
    return undefined;
  return { path, sample: storedForms([list.values[0]], key.type)[0] };
}

/** Whether the server finds this key through indexes that cover every document and hold no array. */
export async function holdsNoArray(
  collection: Collection,
  { path, sample }: CountedKey,
  signal: AbortSignal,
): Promise<boolean> {
  const explained = await collection
    .find({ [path]: { $eq: sample } }, { collation: COLLATION, signal })
    .explain("queryPlanner")
    .catch(() => undefined);
  const scans = scansIn(explained?.queryPlanner?.winningPlan);
  return (
    scans.length > 0 &&
    scans.every(
      ({ isMultiKey, isPartial, keyPattern }) => isMultiKey === false && !isPartial && Object.hasOwn(keyPattern, path),
    )
  );
}

function scansIn(plan: unknown): Document[] {
  if (typeof plan !== "object" || plan === null) return [];
  const { stage, rejectedPlans: _, ...inner } = plan as Document;
  return typeof stage === "string" && stage.endsWith("SCAN") ? [plan] : Object.values(inner).flatMap(scansIn);
}
