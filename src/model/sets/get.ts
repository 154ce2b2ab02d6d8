import { readerOf } from "../../cache/generations.js";
import { answerWhole, type Request } from "../../engine/answer.js";
import { reading } from "../../engine/calls.js";
import { type FetchOptions, isUnbounded } from "../../engine/deadline.js";
import { asksForCache, readWhole } from "../../engine/read.js";
import { fingerprint, queryFingerprint } from "../../plan/fingerprint.js";
import { list, shape } from "../../plan/nodes.js";
import type { Query } from "../../plan/query.js";
import { ownExpressions, someNode } from "../../plan/walk.js";
import { queryRefusal } from "../../planner/support.js";
import { copy } from "../../values/copy.js";
import { hasher } from "../../values/keys.js";
import { type Key, keyOf, withId } from "./ids.js";
import { wholeRow } from "./projections.js";
import { bindSet, evaluatedForGet, requestById, requestFor } from "./request.js";
import { fieldTerm, type State } from "./state.js";
import { filtered } from "./steps.js";

interface Waiting {
  /** The set as this call evaluated it. */
  readonly state: State;
  readonly key: Key;
  readonly signal: AbortSignal;
  /** Given nothing, the call is made alone. */
  readonly resolve: (shared: { row: unknown } | undefined) => void;
}

/** The sets that have been asked for a row since the last microtask, and the calls on each that came after the first. */
const asked = new Map<State, Waiting[]>();
const NOW = Promise.resolve();

/** One row by its id. The first call goes at once; those that follow it in the same moment share one statement. */
export function get(state: State, id: unknown, options: FetchOptions): Promise<unknown> {
  return reading(state.stores, options, (signal) => getRow(state, id, signal, isUnbounded(options)));
}

function getRow(set: State, id: unknown, signal: AbortSignal, mayShare: boolean): Promise<unknown> {
  const state = evaluatedForGet(set);
  const key = keyOf(state, id, "get");
  const alone = (): Promise<unknown> =>
    readWhole(key ? requestById(state, key) : requestFor(withId(state, id, "get"), "first"), signal).then(firstOf);
  // A transaction keeps its statements in the order of the calls.
  if (!key || !state.stores.cache || !mayShare) return alone();
  const waiting = asked.get(set);
  if (waiting) {
    const turn = new Promise<{ row: unknown } | undefined>((resolve) => waiting.push({ state, key, signal, resolve }));
    // Chained here, so that a call that goes alone keeps its caller's async context.
    return turn.then((shared) => (shared ? shared.row : alone()));
  }
  if (asked.size === 0) NOW.then(sendWaiting);
  asked.set(set, []);
  return alone();
}

function firstOf(rows: readonly unknown[]): unknown {
  return rows[0];
}

function sendWaiting(): void {
  for (const [set, calls] of asked) for (const group of onEqualSets(set, calls)) send(group);
  asked.clear();
}

/** Calls share a statement only if the model's code gave them the same conditions and fields: the same tenant, say. */
function onEqualSets(set: State, calls: readonly Waiting[]): Iterable<Waiting[]> {
  const groups = new Map<unknown, Waiting[]>();
  for (const call of calls) {
    const key = call.state === set ? set : (meaningOf(call.state) ?? call);
    if (!groups.get(key)?.push(call)) groups.set(key, [call]);
  }
  return groups.values();
}

/** Undefined if it cannot be bound, which the call will find for itself. */
function meaningOf(state: State): string | undefined {
  try {
    const { query, output } = bindSet(state);
    return `${queryFingerprint(query)} ${fingerprint(output)}`;
  } catch {
    return undefined;
  }
}

async function send(calls: readonly Waiting[]): Promise<void> {
  const [{ state }] = calls;
  // After a failure each call is made alone, so that it fails only for its own row.
  const rows = calls.length > 1 ? await rowsFor(state, calls).catch(() => undefined) : undefined;
  for (const [i, { resolve }] of calls.entries()) resolve(rows && { row: rows[i] });
}

/** Undefined if the calls cannot share a statement. */
async function rowsFor(state: State, calls: readonly Waiting[]): Promise<unknown[] | undefined> {
  const field = fieldTerm(Symbol(), calls[0].key.column);
  const hash = hasher(field.type);
  const ids = [...new Map(calls.map(({ key }) => [hash(key.value), key.value])).values()];
  const { row, output } = wholeRow(state);
  const both = shape([
    ["id", { ...field, row }],
    ["row", output],
  ]);
  const request = requestFor(filtered(state, field.row, list([field], ids)), "all", { row, output: both });
  if (!canShare(request)) return undefined;
  // Under a default timeout, the last call has the most time.
  const found = (await answerWhole(request, calls[calls.length - 1].signal)) as { id: unknown; row: unknown }[];
  const byId = new Map(found.toReversed().map((each) => [hash(each.id), each.row]));
  // Calls for one id must not share an object: a caller may change it. The first needs no copy, and rows may be wide.
  const given = new Set<unknown>();
  return calls.map(({ key }) => {
    const found = byId.get(hash(key.value));
    return given.size < given.add(found).size ? found : copy(found);
  });
}

/** Plain rows of one table. Code of the user's own, in a field or a pool, may answer each caller differently. */
function canShare(request: Request): boolean {
  const query = request.query as Query;
  if (query.from.kind !== "table" || query.from.table.query || asksForCache(request)) return false;
  const { table } = query.from;
  const source = request.stores.source(table);
  const can = source.capabilities(table);
  // Ids that the source cannot take in one list would cost a column the store's order, which each call alone has.
  if (table.columns.some(({ storeOrder }) => storeOrder) && queryRefusal(query, { table, can })) return false;
  const isPlain = [...ownExpressions(query), request.output].every(
    (expr) => !someNode(expr, ({ kind }) => kind === "subquery" || kind === "script" || kind === "sql"),
  );
  return isPlain && can.keys !== undefined && readerOf(source) !== undefined;
}
