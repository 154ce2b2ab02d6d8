import { inspect } from "node:util";
import { expression } from "../ask.js";
import { code } from "../report.js";

const UNDO = new Error("undo");

/** Makes the calls that a user would write. One that is `undone` runs in a transaction, which then throws. */
export async function perform(write, db, transactional: boolean) {
  if (!write.undone || !transactional) return call(write, db);
  let result: unknown;
  const work = async (tx) => {
    result = await call(write, tx);
    throw UNDO;
  };
  await db.transaction(write.table.source, work).catch((error) => error === UNDO || Promise.reject(error));
  return result;
}

async function call({ method, set, id, values, rows, row, terms }, db) {
  const target = expression({ op: "rows", set }, { db });
  if (terms) return target.updateAll((own) => expression({ op: "object", fields: terms }, { db, [row]: own }));
  if (method === "map") return target.map(() => values);
  if (method === "save") return { ...(await Object.assign(await target.load(id), values).save()) };
  if (rows) return target[method](method === "insert" ? rows[0] : rows);
  return target[method](...[id, values].filter((argument) => argument !== undefined));
}

export const show = (value) => inspect(value, { depth: 9, breakLength: Number.POSITIVE_INFINITY, compact: 9 });

export function writeCode({ method, set, id, values, rows, row, terms, undone }) {
  const given = [id, values, rows].filter((argument) => argument !== undefined).map(show);
  const args = terms ? `${row} => ${code({ op: "object", fields: terms })}` : given.join(", ");
  return `${code({ op: "rows", set })}.${method}(${args})${undone ? ", rolled back if the store can" : ""}`;
}
