import { SetwiseError } from "../errors.js";
import type { ColumnRef, Expr, Query } from "../plan/query.js";
import { type Column, type Table, tableDetails } from "../plan/table.js";
import type { AggregateFunction } from "../values/aggregates.js";
import { type Comparison, isComparison, type Operator } from "../values/operators.js";
import { type Kind, ORDERED_KINDS } from "../values/types.js";

/** How a source handles one operator. An operator with no entry is unsupported, and the engine evaluates it. */
export interface Support {
  /** The kinds that the first operand may have; any, if absent. */
  readonly kinds?: readonly Kind[];
  /** As a condition it keeps every matching row and perhaps more, so the engine checks them again. */
  readonly inexact?: boolean;
}

/** Bounds on the values in one list. */
export interface ListLimits {
  readonly maxCount: number;
  readonly maxBytes: number;
  /** A lower count for a bridge's first chunks. They grow with the keys sent, as each may cost a scan of the target. */
  readonly firstCount?: number;
  /** A lower count for composite keys. */
  readonly maxTuples?: number;
}

/** A source that has this takes a `list` condition on its columns, through which keys from elsewhere reach it. */
export interface KeySupport {
  /** The most that a list in a user's condition may hold; a longer one is bridged. */
  readonly list: ListLimits;
  /** The most that one chunk of a bridge holds. */
  readonly chunk: ListLimits;
  /** How many chunks of one bridge may run at once. */
  readonly concurrency: number;
  /** A look-up reads the whole table anyway, so one scan beats a bridge. */
  readonly scans?: boolean;
}

/** What a source can do with one column, if it cannot with all. */
export interface ColumnSupport {
  /** Conditions that set the column itself against a value that is not null. */
  readonly filters?: Readonly<Partial<Record<Operator, Pick<Support, "inexact">>>>;
  /** Lists that name the column, alone or in a composite key. */
  readonly keys?: KeySupport | undefined;
  /** The directions in which it can order by the column. */
  readonly order?: readonly ("asc" | "desc")[];
}

export interface WriteSupport {
  /** The most rows that one statement is given. */
  readonly batch: number;
  /** A statement that fails has changed nothing. */
  readonly atomic?: boolean;
  /** Its writes take the subqueries that its reads do. */
  readonly subqueries?: boolean;
  /** It evaluates a write's conditions and values in this process, so they may hold any operator or list. */
  readonly local?: boolean;
  /** @internal It refuses a write marked `single` that matches several rows. Otherwise the engine looks for them first. */
  readonly single?: boolean;
  /** It can store the rows of an insert faster in any order, so it is told when an `Insert` is `unordered`. */
  readonly unordered?: boolean;
}

/** What a source can do with a table, with exactly the meaning that the engine gives it. All of it is optional. */
export interface Capabilities {
  /** Those that it can evaluate. The engine evaluates any other. */
  readonly operators?: Readonly<Partial<Record<Operator, Support>>>;
  /** It looks up lists of keys, so a bridge can reach it without a scan. */
  readonly keys?: KeySupport;
  /** Orderings, `min` and `max`. */
  readonly order?: Pick<Support, "kinds">;
  /** Filters, keys and orders that it has for some columns only, as an HTTP API does. */
  readonly columns?: ReadonlyMap<Column, ColumnSupport>;
  /** By how many of `columns` it can order at once; one, if absent. */
  readonly maxOrderColumns?: number;
  /** Offset and limit, and further steps on the rows that they leave. With "last", no further steps. */
  readonly slice?: boolean | "last";
  /** A count of the rows that pass its conditions, even with no `aggregates`. */
  readonly total?: boolean;
  /** A limit for each key: `Query.limitPer`. */
  readonly limitPerKey?: boolean;
  /** The aggregates that it can take over groups. */
  readonly aggregates?: readonly AggregateFunction[];
  /** It takes `min` and `max` of any kind, even with no `order`. */
  readonly extremes?: boolean;
  /** Whether subqueries on its tables go down by default, or only under `using("pushdown")`. */
  readonly subqueries?: "preferred" | "forced" | undefined;
  /** Where they must be "forced": for at most so many rows they go down even so, if their keys have indexes. */
  readonly subqueriesUpTo?: number;
  /** Whether a statement on one table could use an index better if it came with `Fragment.estimates`. */
  readonly wantsEstimates?: (query: Query) => boolean;
  /** Reads an array of plain values as rows, and a query with no table. */
  readonly unnest?: boolean;
  /** Evaluates SQL that users wrote. The source then has a `dialect` and `runSql`. */
  readonly sql?: boolean;
  /** Without this, the table is read-only. */
  readonly writes?: WriteSupport | undefined;
  /** Its reads may go to a replica that lags, so it is told when a `Fragment` needs the `primary`. */
  readonly replicas?: boolean;
  /** Its text cannot hold U+0000. */
  readonly rejectsNul?: boolean;
  /**
   * What it cannot do with one node, although the rest allows it: "give nested results", say.
   * It is also asked about an empty list on columns that keys would be sent to.
   */
  readonly declines?: (expr: Expr) => string | undefined;
  /** What else it gives up, besides arithmetic, when a query is tried again after an "overflow". */
  readonly afterOverflow?: Capabilities;
}

/** What a read throws if it was planned for capabilities that its table has proved not to have. It is planned again. */
export class OutdatedPlan extends SetwiseError {
  /** Whether this very read found that out, so that even a second plan could not have known. */
  readonly isNew: boolean;

  constructor(table: Table, reason: string, isNew: boolean) {
    const message = `The plan for table "${table.name}" of source "${table.source}" is out of date: ${reason}. Try again.`;
    super("unsupported", message, tableDetails(table));
    this.isNew = isNew;
  }
}

export const UNLIMITED: ListLimits = { maxCount: Number.POSITIVE_INFINITY, maxBytes: Number.POSITIVE_INFINITY };

export function supporting(operators: readonly Operator[]): Partial<Record<Operator, Support>> {
  return Object.fromEntries(operators.map((op) => [op, {}]));
}

export interface ColumnFilter {
  readonly ref: ColumnRef;
  readonly op: Operator;
  readonly value: unknown;
}

/** The parts of a condition of the form that `ColumnSupport.filters` describes. */
export function columnFilter(condition: Expr): ColumnFilter | undefined {
  if (condition.kind !== "call" || condition.args.length !== 2) return undefined;
  const [ref, operand] = condition.args;
  const fits = ref.kind === "column" && operand.kind === "literal" && operand.value !== null;
  return fits ? { ref, op: condition.op, value: operand.value } : undefined;
}

/** An upper bound on the bytes that a key takes on its way to a store. */
export function keyBytes(key: unknown): number {
  if (Array.isArray(key)) return key.reduce((sum: number, part) => sum + keyBytes(part), 0);
  return 48 + (typeof key === "string" || key instanceof Uint8Array ? key.length * 3 : 0);
}

/** A chunk may hold this share of the keys before it. */
const GROWTH = 1 / 8;

/** How many keys a bridge's next chunk may hold, once it has `sent` so many. */
export function chunkSize({ maxCount, firstCount = maxCount }: ListLimits, sent: number): number {
  return Math.min(maxCount, Math.max(firstCount, sent * GROWTH));
}

export function fitsLimits(values: readonly unknown[], { maxCount, maxBytes }: ListLimits): boolean {
  return values.length <= maxCount && (maxBytes === Number.POSITIVE_INFINITY || keyBytes(values) <= maxBytes);
}

/** What is left for a source whose numbers proved too small for a query. */
export function withoutArithmetic(can: Capabilities): Capabilities {
  const { add: _add, sub: _sub, mul: _mul, div: _div, ...operators } = can.operators ?? {};
  for (const [op, support] of Object.entries(operators)) {
    const kinds = (support.kinds ?? ORDERED_KINDS).filter((kind) => kind !== "bigint" && kind !== "decimal");
    if (isComparison(op as Operator)) operators[op as Comparison] = { ...support, kinds };
  }
  return { ...can, operators, aggregates: can.aggregates?.filter((fn) => fn !== "sum"), ...can.afterOverflow };
}
