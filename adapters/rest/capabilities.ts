import { type Column, storedName } from "../../src/plan/table.js";
import { type Capabilities, type ColumnSupport, UNLIMITED } from "../../src/source/capabilities.js";
import type { Operator } from "../../src/values/operators.js";
import { isComparable, isNumeric } from "../../src/values/types.js";
import type { RestFilters } from "./options.js";
import { isExact, type Resource } from "./resource.js";

/** All the keys come in one statement, so that their number can decide how they are looked up. */
const KEYS = { list: UNLIMITED, chunk: { ...UNLIMITED, maxCount: 1_000_000 }, concurrency: 1 };

/** A server that ignores case or accents keeps more rows with these. With the others it may keep fewer. */
const FORGIVING = ["eq", "contains", "startsWith", "endsWith"] as const;
const FILTERS = [...FORGIVING, "ne", "gt", "gte", "lt", "lte"] as const;
const WIDER: Partial<Record<Operator, "gte" | "lte">> = { gt: "gte", lt: "lte" };

export interface FilterParam {
  readonly param: string;
  readonly exact: boolean;
}

export interface KeyParam {
  readonly param: string;
  readonly separator?: string | undefined;
  readonly max?: number | undefined;
}

export function capabilitiesOf(resource: Resource): Capabilities {
  const { table, declared, paths } = resource;
  const { order, sortedBy } = declared;
  const combines = order?.multiple && (sortedBy === undefined || order.by.includes(sortedBy));
  const writes = paths.create || paths.patch || paths.replace || paths.delete;
  return {
    columns: new Map(table.columns.map((column) => [column, columnSupport(resource, column)])),
    maxOrderColumns: combines ? Number.POSITIVE_INFINITY : 1,
    slice: "last",
    total: declared.total !== undefined,
    writes: writes && { batch: 1000, local: true, single: true },
  };
}

function columnSupport(resource: Resource, column: Column): ColumnSupport {
  if (!isComparable(column.type)) return {};
  const { lists, paths, declared } = resource;
  const name = storedName(column);
  const isKey =
    keyParams(resource, column).length > 0 || [...lists, paths.get].some((path) => path?.columns.includes(column));
  const filters = FILTERS.flatMap((op) => {
    const exact = op === "eq" && isKey ? isExact(resource, column) : filterParam(resource, column, op)?.exact;
    return exact === undefined ? [] : [[op, { inexact: !exact }] as const];
  });
  const isOrdered = isExact(resource, column) || (hasOneOrder(column) && !column.nullable);
  const order = declared.order?.by.includes(name)
    ? (["asc", "desc"] as const)
    : declared.sortedBy === name
      ? (["asc"] as const)
      : [];
  return { filters: Object.fromEntries(filters), keys: isKey ? KEYS : undefined, order: isOrdered ? order : [] };
}

/** The parameter that keeps at least the rows that a comparison does. */
export function filterParam(resource: Resource, column: Column, op: Operator): FilterParam | undefined {
  const exact = isExact(resource, column);
  if (!exact && !hasOneOrder(column) && !FORGIVING.some((each) => each === op)) return undefined;
  const filters = filtersOf(resource, column);
  const [own, wider] = [FILTERS.find((each) => each === op), WIDER[op]].map((each) => each && filters[each]);
  return own ? { param: own, exact } : wider ? { param: wider, exact: false } : undefined;
}

/** The ways to ask for a column's keys, the one that takes more first. */
export function keyParams(resource: Resource, column: Column): KeyParam[] {
  const { in: many, eq } = filtersOf(resource, column);
  return [...(many ? [typeof many === "string" ? { param: many } : many] : []), ...(eq ? [{ param: eq, max: 1 }] : [])];
}

function filtersOf({ declared: { filters = {} } }: Resource, column: Column): RestFilters {
  const own =
    Object.hasOwn(filters, storedName(column)) && isComparable(column.type) ? filters[storedName(column)] : {};
  return typeof own === "string" ? { eq: own } : own;
}

/** Whether servers agree on the order of its values. On text they do not. */
function hasOneOrder({ type }: Column): boolean {
  return isNumeric(type) || ["boolean", "timestamp", "date"].includes(type.kind);
}
