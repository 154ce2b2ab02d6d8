import { idValues } from "../sets/ids.js";
import { rowOf } from "../sets/state.js";
import { UntypedSet } from "../sets/untyped.js";
import type { PendingDelete } from "../tables/extension.js";
import { lifted } from "../tables/extension-access.js";
import { applyEdit } from "./apply.js";
import { type Call, hookContext, runAfter, runBefore } from "./hooks.js";
import { stale } from "./refusals.js";
import { updateRows } from "./update-all.js";
import { atVersion, readRow, withKey } from "./update-one.js";

export async function deleteAll(call: Call): Promise<number> {
  const { state } = call;
  const scope = rowOf(state);
  const write: PendingDelete = { kind: "delete", ...hookContext(call), set: new UntypedSet(state), row: scope.view };
  const instead = await runBefore(call, write);
  const count = instead
    ? await updateRows(call, scope, { ...instead.update }, true, lifted(state, instead.by))
    : (await applyEdit(call, { changes: undefined, where: (_, target) => target.where, returning: false })).count;
  await runAfter(call, write, { count, rows: undefined });
  return count;
}

/** Says whether the set had the row. `expected` is the version that it must have. */
export async function deleteOne(call: Call, id: unknown, expected?: unknown): Promise<boolean> {
  const key = idValues(call.entity.table, id, "delete");
  if (!key) return false;
  const rows = withKey(call.state, key);
  if ((await deleteAll({ ...call, state: atVersion(call, rows, expected), single: true })) > 0) return true;
  if (expected !== undefined && (await readRow(call, rows))) throw stale(call.entity.table, key);
  return false;
}
