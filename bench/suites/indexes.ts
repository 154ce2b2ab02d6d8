import type { SuiteContext } from "../harness/suite.js";
import { runDefinitions } from "../rows/index.js";
import { indexedLower, indexedMax, latestDocuments, partialIndex } from "../rows/indexed.js";
import { pickedOrders } from "../rows/picked-orders.js";

/** Queries that are fast only if the store uses an index, beside the same by hand. */
export function indexes(context: SuiteContext): Promise<void> {
  return runDefinitions(context, [indexedMax, indexedLower, partialIndex, latestDocuments, pickedOrders]);
}
