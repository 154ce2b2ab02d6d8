import { isAggregate } from "../../src/plan/nodes.js";
import { type Expr, isSliced, type Subquery } from "../../src/plan/query.js";
import { outerColumns, outerColumnsOfFrom, reads } from "../../src/plan/walk.js";
import { type Capabilities, type KeySupport, supporting } from "../../src/source/capabilities.js";
import { SQL_CAPABILITIES, wantsEstimates } from "../../src/sql/capabilities.js";
import { nestingOf } from "../../src/sql/compiler/nesting.js";
import { OPERATORS } from "../../src/values/operators.js";
import { isExact, type Kind, ORDERED_KINDS, scaleOf } from "../../src/values/types.js";
import { fitsDecimal, MAX_SCALE } from "./values.js";

// The server's case tables are not Unicode's full ones, and its casts and rounding cut digits without an error.
const UNSUPPORTED = ["upper", "lower", "search", "cast", "key", "round", "has"];
const MEBIBYTE = 2 ** 20;

const KEYS: KeySupport = {
  // A statement takes 65,535 parameters, and a key may take four: two spellings, each for the index and exactly.
  list: { maxCount: 1_000, maxBytes: MEBIBYTE / 2 },
  chunk: { maxCount: 8_000, maxTuples: 500, maxBytes: 2 * MEBIBYTE },
  concurrency: 2,
};

export const HIDDEN_EXTREMES: readonly Kind[] = ["float", "timestamp"];

export const CAPABILITIES: Capabilities = {
  ...SQL_CAPABILITIES,
  operators: supporting(OPERATORS.filter((op) => !UNSUPPORTED.includes(op))),
  keys: KEYS,
  // A write may not read its own table in a subquery.
  writes: { batch: 10_000, atomic: true, single: true },
  declines,
  wantsEstimates: wantsEstimates(["int", "bigint", "decimal", "float", "timestamp", "date"], [], HIDDEN_EXTREMES),
  afterOverflow: {
    // Lists that each fit may not fit together.
    keys: { ...KEYS, list: { ...KEYS.list, maxCount: 1 } },
    order: { kinds: ORDERED_KINDS.filter((kind) => kind !== "text" && kind !== "bytes") },
    limitPerKey: false,
    aggregates: undefined,
  },
};

/** The server takes 63, and joins 61 tables, but long before that it spends seconds on choosing their order. */
const MOST_NESTED = 7;

function declines(expr: Expr): string | undefined {
  const tooLong = `hold a number of more than 65 digits, or ${MAX_SCALE} after the point`;
  switch (expr.kind) {
    case "literal":
      return isExact(expr.type) && expr.value !== null && !fitsDecimal(expr.value, MAX_SCALE) ? tooLong : undefined;
    case "call":
      return expr.op === "mul" && isExact(expr.type) && !((scaleOf(expr.type) ?? Number.NaN) <= MAX_SCALE)
        ? `multiply decimals unless their scales are declared, and add up to at most ${MAX_SCALE}`
        : undefined;
    case "list":
      return expr.args[0].type.kind === "array" ? "look into an array" : undefined;
    case "shape":
      return "give nested results";
    case "subquery":
      return nestingOf(expr).queries > MOST_NESTED
        ? "take subqueries that are nested this deeply"
        : declinesSubquery(expr);
    default:
      return undefined;
  }
}

function declinesSubquery({ mode, query, args, outputs }: Subquery): string | undefined {
  // The server cuts a long aggregate of text or JSON short.
  if (mode === "all") return "give nested results";
  if (args[0]?.type.kind === "array") return "look into an array";
  // It drops the limit and offset of an EXISTS.
  if (mode === "exists" && isSliced(query)) return "ask whether limited rows exist";
  const isDerived =
    (mode !== "first" && isSliced(query)) ||
    (isAggregate(mode) && outputs.some((output) => !reads(output, query.from.row)));
  const outer = isDerived ? outerColumns(query, outputs) : outerColumnsOfFrom(query.from);
  return outer.length > 0 ? "read an outer row inside a derived table" : undefined;
}
