import { isDeepStrictEqual } from "node:util";
import type { Db, IndexDescriptionInfo } from "mongodb";
import { storedName, type Table } from "../../src/plan/table.js";
import type { Costs, TableStatistics } from "../../src/source/statistics.js";
import { PRESENT } from "./conditions.js";
import { listIndexes } from "./indexes.js";
import { hidesValues, timeLimit } from "./options.js";
import { pathOf } from "./paths.js";

/** Measured on documents of six fields, with two chunks of keys running at once. */
const COSTS: Costs = { statement: 1500, key: 5, seek: 2.5, scan: 0.8, row: 3.8 };

const ID_INDEX: IndexDescriptionInfo = { key: { _id: 1 } };

/** From the catalogue alone. A view has no count there, and the server would run it to find one. */
export async function statisticsOf(db: Db, table: Table, signal: AbortSignal): Promise<TableStatistics | undefined> {
  const listing = { nameOnly: true, authorizedCollections: true, signal } as const;
  const [found] = await db.listCollections({ name: table.name }, listing).toArray();
  if (found?.type !== "collection") return undefined;
  const collection = db.collection(table.name);
  const [rows, indexes] = await Promise.all([
    collection.estimatedDocumentCount(timeLimit(signal)),
    listIndexes(collection, signal),
  ]);
  const served = (indexes ?? [ID_INDEX]).map((index) => ({ index, names: servedColumns(index, table) }));
  const usable = served.filter(({ names }) => names.length > 0);
  const statistics = {
    rows,
    indexes: usable.map(({ names }) => names),
    // A user who may not list the indexes cannot tell that one is missing.
    otherIndexes: indexes?.flatMap((index) => otherLeaders(index, table)),
    costs: COSTS,
  };
  indexKeys.set(
    statistics,
    usable.map(({ index, names }) => orderedPart(index, names.length)),
  );
  return statistics;
}

/** The paths by which an index orders documents, each with its direction: 1 or -1. */
export type IndexKey = readonly (readonly [path: string, direction: number])[];

const indexKeys = new WeakMap<TableStatistics, readonly IndexKey[]>();

export function indexKeysOf(statistics: TableStatistics): readonly IndexKey[] {
  return indexKeys.get(statistics) ?? [];
}

function orderedPart({ key }: IndexDescriptionInfo, served: number): IndexKey {
  const parts = Object.entries(key).slice(0, served);
  return parts.some(([, kind]) => kind === "hashed")
    ? []
    : parts.map(([path, kind]) => [path, Math.sign(Number(kind))]);
}

/** The columns that a partial or a wildcard index may find documents by. */
function otherLeaders({ key, hidden, partialFilterExpression }: IndexDescriptionInfo, { columns }: Table): string[] {
  const [first] = Object.keys(key);
  const leads = (path: string): boolean =>
    first.endsWith("$**") ? `${path}.`.startsWith(first.slice(0, -3)) : path === first && !!partialFilterExpression;
  return hidden ? [] : columns.filter((column) => leads(pathOf(column))).map(storedName);
}

/** The leading columns by whose values an index finds documents. */
function servedColumns(index: IndexDescriptionInfo, { columns }: Table): string[] {
  const names: string[] = [];
  if (index.hidden) return names;
  for (const [path, kind] of Object.entries(index.key)) {
    const column = columns.find((each) => pathOf(each) === path);
    if (!column || (typeof kind === "string" && kind !== "hashed")) break;
    // Conditions on a nullable unique column repeat the filter of the index that `createSchema` gives it.
    const filter = names.length === 0 && index.partialFilterExpression;
    if (filter && !(column.unique && column.nullable && isDeepStrictEqual(filter, { [path]: PRESENT }))) break;
    if (hidesValues(index.collation, column)) break;
    names.push(storedName(column));
  }
  return names;
}
