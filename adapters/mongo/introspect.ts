import type { Collection, Document } from "mongodb";
import { messageOf } from "../../src/errors.js";
import { printCount } from "../../src/plan/print.js";
import {
  allOf,
  type FoundColumn,
  type FoundTable,
  type Introspect,
  type IntrospectRequest,
  leftOut,
} from "../../src/source/description.js";
import { Distinct, suitsId } from "../../src/source/inference.js";
import { idCandidates } from "../../src/source/name-hints.js";
import { redact } from "../../src/source/redact.js";
import { isComparable } from "../../src/values/types.js";
import { checkDatabase, newClient } from "./client.js";
import { mongo } from "./index.js";
import { listIndexes } from "./indexes.js";
import { DECODING } from "./options.js";
import { Shape } from "./shape.js";

const SAMPLE = 10_000;
const OWN_ID: FoundColumn = { name: "_id", type: { kind: "objectId" }, nullable: false };

export const introspect: Introspect = async (request) => {
  const { address, signal } = request;
  const source = mongo(address);
  // By default the driver takes 30 seconds to give up on a mistyped address.
  const client = newClient(address, { serverSelectionTimeoutMS: 8000 });
  try {
    checkDatabase(client);
    const db = (await client.connect()).db();
    const listed = await db.listCollections({}, { nameOnly: true, authorizedCollections: true }).toArray();
    const tables: FoundTable[] = [];
    const skipped: string[] = [];
    for (const { name, type } of listed.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      if (name.startsWith("system.")) continue;
      try {
        tables.push(await describe(db.collection(name), type !== "collection", request));
      } catch (error) {
        signal.throwIfAborted();
        skipped.push(leftOut(name, messageOf(redact(error, address))));
      }
    }
    return { tables, skipped, implicitId: "_id", source };
  } finally {
    await client.close();
  }
};

async function describe(
  collection: Collection,
  isView: boolean,
  { sample = SAMPLE, signal }: IntrospectRequest,
): Promise<FoundTable> {
  const name = collection.collectionName;
  const size = await collection.countDocuments({}, { limit: sample + 1, signal });
  const whole = size <= sample;
  const shape = new Shape();
  const keys = new Map<string, Distinct | undefined>();
  for await (const document of sampled(collection, sample, !whole && !isView, signal)) {
    shape.add(document);
    // A key is in every document, so the first shows all that might be one.
    if (keys.size === 0)
      for (const field of Object.keys(document))
        keys.set(field, idCandidates(name, [field], ["id"]).length > 0 ? new Distinct() : undefined);
    for (const [field, distinct] of keys) distinct?.add(keyText(document[field]));
  }
  if (size === 0) return { name, columns: [OWN_ID], id: ["_id"], notes: ["It is empty, so its fields are unknown."] };

  const rows = shape.rows(name, whole);
  const isKey = (field: string): boolean =>
    keys.get(field)?.holds === true && rows.columns.some((column) => column.name === field && suitsId(column.type));
  const natural = idCandidates(name, [...keys.keys()], ["id"]).find((field) => field !== "_id" && isKey(field));
  const own = rows.columns.filter((column) => column.name.split(".")[0] === "_id");
  // An ObjectId beside a key of the data's own was most likely made on import, and other tables hold the latter.
  const isMade = own[0]?.name === "_id" && own[0].type.kind === "objectId";
  const isUsable = own.length > 0 && (isView ? isKey("_id") : own.every(isIdPart));
  const id = natural !== undefined && (isMade || !isUsable) ? [natural] : isUsable ? own.map((part) => part.name) : [];
  const unique = isView ? [] : await uniquePaths(collection, signal);
  const columns = rows.columns.map((column) => {
    const isGenerated = isMade && !isView && column === own[0] && !id.includes("_id");
    return {
      ...column,
      nullable: column.nullable && !id.includes(column.name) && !isGenerated,
      generated: isGenerated,
      unique: isComparable(column.type) && unique.includes(column.name),
    };
  });
  const seen = whole ? allOf(size, "document") : `a sample of ${printCount(sample, "document")}`;
  const notes = [`${isView ? "A view, typed" : "Typed"} from ${seen}${whole ? "" : ", so any field may be null"}.`];
  return { ...rows, columns, id, notes: [...notes, ...rows.notes] };

  function isIdPart({ type, nullable, name: path }: FoundColumn): boolean {
    return isComparable(type) && (path === "_id" || !nullable || !whole);
  }
}

/** A field of a document may hide the method that would make text of it. */
function keyText(value: unknown): string | undefined {
  const isKey = value !== null && value !== undefined && !Array.isArray(value) && typeof value.toString === "function";
  return isKey ? value.toString() : undefined;
}

/** The oldest and the newest documents differ most, and are the same on each run. */
async function* sampled(
  collection: Collection,
  size: number,
  bothEnds: boolean,
  signal: AbortSignal,
): AsyncGenerator<Document> {
  const last = bothEnds ? Math.floor(size / 2) : 0;
  const options = { ...DECODING, batchSize: 1000, signal };
  yield* collection.find({}, { ...options, limit: size - last, ...(bothEnds && { hint: { $natural: 1 } }) });
  if (last > 0) yield* collection.find({}, { ...options, limit: last, hint: { $natural: -1 } });
}

async function uniquePaths(collection: Collection, signal: AbortSignal): Promise<string[]> {
  return ((await listIndexes(collection, signal)) ?? []).flatMap(({ key, unique, partialFilterExpression }) => {
    const paths = Object.keys(key);
    return paths.length === 1 && (unique || paths[0] === "_id") && !partialFilterExpression ? paths : [];
  });
}
