import type { Capabilities } from "../source/capabilities.js";

/** What the shared renderer gives every SQL store. */
export const SQL_CAPABILITIES: Capabilities = {
  order: {},
  slice: true,
  limitPerKey: true,
  aggregates: ["count", "sum", "min", "max"],
  subqueries: "preferred",
  sql: true,
};
