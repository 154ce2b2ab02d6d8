import type { Row } from "../../src/plan/evaluate.js";
import type { Insert } from "../../src/plan/write.js";
import { uniqueKeys } from "../../src/source/write-errors.js";
import { linkFrom, type Reply } from "./client.js";
import { rowIn, writtenRow } from "./envelope.js";
import { withPath } from "./records.js";
import { checkUnique, reread, valuesOf } from "./stored-rows.js";
import { FORMAT } from "./values.js";
import type { Writer } from "./writer.js";

/** Rows go one after another, so those that a failure leaves are the first. */
export async function insert(writer: Writer, { table, rows, returning }: Insert): Promise<Row[] | undefined> {
  const { resource, signal } = writer;
  const records = rows.map((row) => {
    const given = table.columns.filter((_, i) => row[i] !== undefined);
    return writer.assign(
      {},
      given,
      row.filter((value) => value !== undefined),
    );
  });
  for (const record of records) writer.path(record);
  for (const key of uniqueKeys(table)) await checkUnique(resource, key, records, new Set(), signal);

  const stored: Row[] = [];
  for (const record of records) {
    const reply = await writer.send(record, record, writer.method === "PUT" ? { "if-none-match": "*" } : {}, [412]);
    if (reply.status === 412) throw writer.refusal(reply);
    if (returning) stored.push(valuesOf(resource, await created(writer, record, reply), table.columns));
  }
  return returning ? stored : undefined;
}

/** The new row: in the reply, or at its `Location`, or under its id. */
async function created({ resource, signal }: Writer, sent: object, reply: Reply): Promise<object> {
  const { client, table, lists } = resource;
  const has = (record: object, columns: typeof table.columns): boolean =>
    columns.every((column) => FORMAT.finder(column)(record) !== undefined);
  const parents = lists[0].columns.filter((column) => has(sent, [column]));
  const whole = (record: object): object => withPath(record, parents, valuesOf(resource, sent, parents));
  const answered = writtenRow(reply, resource);
  if (answered && has(whole(answered), table.columns)) return whole(answered);

  const url = linkFrom(reply.url, reply.headers.get("location"));
  if (url && client.credentials.isHome(url)) {
    const name = `GET of the Location from ${reply.name}`;
    return whole(rowIn(await client.send({ method: "GET", url, name }, signal), resource));
  }
  const known = { ...sent, ...answered };
  if (!has(known, table.id)) throw new Error(`${reply.name} gave neither the new row's id nor its Location.`);
  return (table.id.length > 0 && (await reread(resource, known, signal))) || known;
}
