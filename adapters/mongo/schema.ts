import type { Db } from "mongodb";
import type { Table } from "../../src/plan/table.js";
import { indexName, type NewIndex, type SchemaSupport, type StoredTable } from "../../src/source/schema.js";
import { duplicate } from "../../src/source/write-errors.js";
import { CODES, codeOf } from "./codes.js";
import { PRESENT } from "./conditions.js";
import type { Connection } from "./connection.js";
import { holdsAllValues, listIndexes } from "./indexes.js";
import { COLLATION, hidesValues, timeLimit } from "./options.js";
import { pathOf } from "./paths.js";

export function mongoSchema(server: Connection): SchemaSupport {
  return {
    indexesArrays: true,
    isDenied: (error) => codeOf(error) === CODES.Unauthorized,
    describe: (table, signal) => server.use(signal, (db) => describe(db, table, signal)),
    createTable: ({ table }, signal) => server.use(signal, async (db) => void (await db.createCollection(table.name))),
    createIndex: (index, _, signal) => server.use(signal, (db) => createIndex(db, index, signal)),
  };
}

async function describe(db: Db, table: Table, signal: AbortSignal): Promise<StoredTable | undefined> {
  // With these options, listing needs no privilege of its own.
  const [found] = await db
    .listCollections({ name: table.name }, { nameOnly: true, authorizedCollections: true })
    .toArray();
  if (!found) return undefined;
  if (found.type !== "collection") return {};
  const listed = await listIndexes(db.collection(table.name), signal);
  if (!listed) {
    const message = `The indexes of table "${table.name}" in source "${table.source}" are neither checked nor created: the user lacks the listIndexes privilege.`;
    process.emitWarning(message, "SetwiseWarning");
    return {};
  }
  const indexes = listed
    .filter((index) => holdsAllValues(index, table.columns))
    .map(({ key, unique, hidden, collation, partialFilterExpression: filter }) => {
      const columns = Object.keys(key).map((path) => table.columns.find((column) => pathOf(column) === path));
      const isCollated = columns.some((column) => column && hidesValues(collation, column));
      const isUnique = unique === true || Object.keys(key).join() === "_id";
      return { columns, unique: isUnique, partial: filter !== undefined || hidden === true || isCollated };
    });
  return { indexes };
}

async function createIndex(db: Db, index: NewIndex, signal: AbortSignal): Promise<void> {
  const { table, columns, unique } = index;
  const nullable = unique ? columns.filter((column) => column.nullable) : [];
  const partialFilterExpression = Object.fromEntries(nullable.map((column) => [pathOf(column), PRESENT]));
  await db
    .collection(table.name)
    .createIndex(new Map(columns.map((column) => [pathOf(column), 1])), {
      name: indexName(index),
      unique,
      collation: COLLATION,
      ...timeLimit(signal),
      ...(nullable.length > 0 && { partialFilterExpression }),
    })
    .catch((error: unknown) =>
      Promise.reject(codeOf(error) === CODES.DuplicateKey ? duplicate(table, columns, undefined, error) : error),
    );
}
