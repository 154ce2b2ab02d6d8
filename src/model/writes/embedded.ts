import { answerWhole } from "../../engine/answer.js";
import { storesBeside } from "../../engine/writes/job.js";
import { SetwiseError } from "../../errors.js";
import { storedName, tableDetails } from "../../plan/table.js";
import { requestFor } from "../sets/request.js";
import type { Entity, State } from "../sets/state.js";
import { slice } from "../sets/steps.js";
import { type Declaration, declarationsOf } from "../tables/declaration.js";
import { follow, referenceOf } from "../tables/references.js";
import type { Call } from "./hooks.js";

/**
 * A write does not reach embedded documents. This refuses to copy whole rows that hold some into a table that declares
 * the same array, unless a column carries it.
 */
export async function refuseLosingEmbedded({ job, entity: target }: Call, rows: State, method: string): Promise<void> {
  const { entity: origin } = rows;
  if (!origin || rows.selected) return;
  const wanted = embeddedIn(target).filter(([, { key }]) => !isCarried(String(key), origin, target));
  for (const [name, declaration] of wanted.length > 0 ? embeddedIn(origin) : []) {
    if (!wanted.some(([other, { key }]) => other === name || key === declaration.key)) continue;
    const request = requestFor(slice(follow(rows, referenceOf(origin, declaration)), "limit", 1), "all");
    const found = await answerWhole({ ...request, stores: storesBeside(job, request.stores), ttl: false }, job.signal);
    if (found.length === 0) continue;
    const message =
      `${method}() would lose the documents embedded in "${name}", since only columns are written to table "${target.table.name}". ` +
      `To copy them, declare "${declaration.key}" as a t.json() column in both models. To leave them out, copy a select() of the columns.`;
    throw new SetwiseError("unsupported", message, tableDetails(target.table));
  }
}

function embeddedIn({ model }: Entity): [string, Declaration][] {
  return declarationsOf(new model()).filter(([, { kind }]) => kind === "embedded");
}

/** Whether a column that both tables have holds the array, or a document around it. */
function isCarried(path: string, origin: Entity, target: Entity): boolean {
  return target.columns.some(
    (column) =>
      `${path}.`.startsWith(`${storedName(column)}.`) && origin.columns.some(({ name }) => name === column.name),
  );
}
