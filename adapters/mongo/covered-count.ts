import type { Document } from "mongodb";
import { NOT_ARRAY } from "./conditions.js";
import { COLLATION } from "./options.js";
import type { Context } from "./runner.js";

// The condition that a field is not an array makes the server read each document, where a count needs only the index.
// So a count leaves arrays out after it has grouped them, which an index can serve.

/** With fewer keys, telling arrays apart costs less than asking whether the index holds any. */
const FEWEST_KEYS = 200;

export interface CoveredCount {
  readonly stages: Document[];
  /** Faster still, but right only if the index that finds `key` holds no array. */
  readonly trusting?: { readonly stages: Document[]; readonly path: string; readonly key: unknown };
}

/** Rewrites a pipeline that starts by counting on one field alone. Any other is left as it is. */
export function coveredCount(stages: Document[]): CoveredCount {
  const [{ $match = {} }, { $group } = {}, ...rest] = stages;
  const [path, ...others] = Object.keys($match);
  if (!$group || path === undefined || others.length > 0 || $match[path].$not !== NOT_ARRAY.$not) return { stages };
  const { _id, ...totals } = $group;
  const field = `$${path}`;
  const isByField = _id === field || _id?.$ifNull?.[0] === field;
  if (!(_id === null || isByField) || Object.values<Document>(totals).some(({ $sum }) => $sum !== 1)) return { stages };

  const { $not: _, ...test } = $match[path];
  const match = { $match: { [path]: test } };
  if (isByField) return { stages: [match, { $group }, { $match: { $expr: { $not: { $isArray: "$_id" } } } }, ...rest] };
  return {
    stages: [match, { $group: { ...$group, _id: { $isArray: field } } }, { $match: { _id: false } }, ...rest],
    ...(test.$in?.length >= FEWEST_KEYS && {
      trusting: { stages: [match, { $group }, ...rest], path, key: test.$in[0] },
    }),
  };
}

/** Whether the server finds this key through indexes that cover every document and hold no array. */
export async function holdsNoArray(
  { collection, runner, signal }: Context,
  { path, key }: NonNullable<CoveredCount["trusting"]>,
  primary: boolean,
): Promise<boolean> {
  const explained = await collection
    .find({ [path]: { $eq: key } }, { collation: COLLATION, ...runner.readOptions(signal, primary), raw: false })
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
