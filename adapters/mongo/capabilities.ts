import { type Capabilities, supporting } from "../../src/source/capabilities.js";
import { OPERATORS } from "../../src/values/operators.js";
import { ORDERED_KINDS } from "../../src/values/types.js";
import { wantsFirstRows } from "./first-rows.js";
import { declines } from "./limits.js";

// MongoDB orders binary data by length first, and changes the case of ASCII letters only.
const ORDERED = { kinds: ORDERED_KINDS.filter((kind) => kind !== "bytes") };
const UNSUPPORTED = ["upper", "lower", "cast", "key", "round"];

export const CAPABILITIES: Capabilities = {
  operators: {
    ...supporting(OPERATORS.filter((op) => !UNSUPPORTED.includes(op))),
    ...{ gt: ORDERED, gte: ORDERED, lt: ORDERED, lte: ORDERED },
    search: { inexact: true },
  },
  keys: {
    // A command may not pass 16 MB, and one pipeline can hold several lists.
    list: { maxCount: 50_000, maxBytes: 3 * 2 ** 20 },
    // Small chunks let the server find one's documents while the driver decodes another's.
    chunk: { firstCount: 1_000, maxCount: 50_000, maxBytes: 3 * 2 ** 20, maxTuples: 1_000 },
    concurrency: 2,
  },
  order: ORDERED,
  slice: true,
  limitPerKey: true,
  aggregates: ["count", "sum", "min", "max"],
  subqueries: "forced",
  // A `$lookup` costs about a fifth of a statement for each row.
  subqueriesUpTo: 5,
  writes: { batch: 10_000, unordered: true },
  replicas: true,
  declines,
  wantsEstimates: wantsFirstRows,
};
