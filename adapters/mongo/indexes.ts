import { BSONType, type Collection, type Document, type IndexDescriptionInfo } from "mongodb";
import type { Column } from "../../src/plan/table.js";
import { CODES, onCodes } from "./codes.js";
import { timeLimit } from "./options.js";
import { pathOf } from "./paths.js";
import { bsonTypes, NUMBERS } from "./values.js";

/** A collection's indexes; undefined if the user may not list them. */
export function listIndexes(collection: Collection, signal: AbortSignal): Promise<IndexDescriptionInfo[] | undefined> {
  return collection
    .indexes(timeLimit(signal))
    .catch(onCodes([CODES.NamespaceNotFound, CODES.CommandNotSupportedOnView], []))
    .catch(onCodes([CODES.Unauthorized], undefined));
}

/** Whether an index holds every document that has values for its key. A partial one may leave out only the others. */
export function holdsAllValues(
  { key, partialFilterExpression }: IndexDescriptionInfo,
  columns: readonly Column[],
): boolean {
  return Object.entries<Document>(partialFilterExpression ?? {}).every(([path, test]) => {
    const column = Object.hasOwn(key, path) ? columns.find((each) => pathOf(each) === path) : undefined;
    if (!column || typeof test !== "object" || Object.keys(test ?? {}).length !== 1) return false;
    const types = [test.$type].flat().flatMap((type) => (type === "number" ? NUMBERS : typeName(type)));
    return test.$exists === true || bsonTypes(column.type)?.every((type) => types.includes(type));
  });
}

/** `$type` also takes a type's number. */
function typeName(type: unknown): unknown {
  return Object.entries(BSONType).find(([, number]) => number === type)?.[0] ?? type;
}
