import type { Row } from "../../src/plan/evaluate.js";
import { type Column, storedName } from "../../src/plan/table.js";
import type { Delete, Update } from "../../src/plan/write.js";
import { recordMatcher, unchangedIn } from "../../src/source/record-writes.js";
import { checkSingle, uniqueKeys } from "../../src/source/write-errors.js";
import { writtenRow } from "./envelope.js";
import { tags, UNCOMPRESSED } from "./records.js";
import { among, candidates, checkUnique, idOf, reread, valuesOf } from "./stored-rows.js";
import { FORMAT } from "./values.js";
import type { Writer } from "./writer.js";

/** How often a row is read and written again when its `ETag` has changed. */
const ATTEMPTS = 5;

/** Finds every row first, as writing them could move others between pages. Then it writes one after another. */
export async function change(writer: Writer, write: Update | Delete): Promise<Row[] | undefined> {
  const { resource, signal, method } = writer;
  const { table, input } = write;
  const columns = write.kind === "update" ? write.set.map(({ column }) => column) : [];
  const match = recordMatcher(write, FORMAT);
  const isUnchanged = columns.map((column) => unchangedIn(column, FORMAT));
  const changed = (record: object | undefined): object | undefined => {
    const values = record && match(record, () => "in a reply");
    if (!record || !values) return undefined;
    // A field that a reply leaves out may have a value all the same, so null is always sent.
    const differs = (_: unknown, i: number): boolean => values[i] === null || !isUnchanged[i](record, values[i]);
    return writer.assign(record, columns.filter(differs), values.filter(differs));
  };

  const ids = input
    ? [
        among(
          table.id,
          input.rows.map((row) => row.slice(0, table.id.length)),
        ),
      ]
    : [];
  const found = await candidates(resource, [...ids, ...write.where], signal);
  const records = found.records.filter(changed);
  checkSingle(write, records.length);
  for (const record of records) writer.path(record);
  const replaced = new Set(records.map((record) => idOf(resource, record)));
  for (const key of uniqueKeys(table).filter((each) => each.some((column) => columns.includes(column))))
    await checkUnique(resource, key, records.map(changed) as object[], replaced, signal);

  /** Gives the row as stored if that is wanted, unless the record no longer matches. */
  async function writeOne(record: object | undefined, attempt: number): Promise<object | undefined> {
    const after = changed(record);
    if (!record || !after) return undefined;
    const tag = tags.get(record);
    const body = method === "DELETE" ? undefined : method === "PUT" ? after : fieldsOf(after, columns);
    const reply = await writer.send(record, body, tag ? { ...UNCOMPRESSED, "if-match": tag } : {}, [404, 410, 412]);
    if (reply.status >= 400) {
      const fresh = await reread(resource, record, signal);
      // A 404 for a row that is still there means that the path is wrong.
      if (fresh && (reply.status !== 412 || attempt === ATTEMPTS)) throw writer.refusal(reply);
      return writeOne(fresh, attempt + 1);
    }
    if (write.kind === "delete" || !write.returning) return undefined;
    const answered = writtenRow(reply, resource);
    const isWhole = answered && table.columns.every((column) => FORMAT.finder(column)(answered) !== undefined);
    return isWhole ? answered : ((await reread(resource, record, signal)) ?? after);
  }

  // A list may be old by the time that a row's turn comes, and may hold only a summary of it.
  const rereads = resource.paths.get && !(found.single && records.length === 1);
  let stored: object | undefined;
  for (const record of records) stored = await writeOne(rereads ? await reread(resource, record, signal) : record, 1);
  return stored && [valuesOf(resource, stored, table.columns)];
}

/** A nested field is sent with all of the object around it, since some servers would replace that. */
function fieldsOf(record: object, columns: readonly Column[]): object {
  const names = columns.map(storedName).map((name) => (Object.hasOwn(record, name) ? name : name.split(".")[0]));
  return Object.fromEntries(Object.entries(record).filter(([name]) => names.includes(name)));
}
