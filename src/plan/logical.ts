import type { Typed } from "../values/types.js";
import type { Call, List, ListParam, Literal, OrderingOf, Param, Script, Shape, SubqueryOf } from "./nodes.js";
import type { Expr } from "./query.js";
import type { SqlNode } from "./sql.js";
import type { Column, Table } from "./table.js";

/** Stands for the row that one callback received. Only its identity matters. */
export type RowVariable = symbol;

export interface FieldTerm extends Typed {
  readonly kind: "field";
  readonly row: RowVariable;
  readonly name: string;
  /** Present for a table's column, absent for a field of a selection or a group. */
  readonly column?: Column;
}

export interface SubqueryTerm extends SubqueryOf<Term> {
  readonly plan: Plan;
  readonly row: RowVariable;
}

/** An expression that reads no row around it, and is bound already. */
interface BoundTerm extends Typed {
  readonly kind: "bound";
  readonly expr: Expr;
}

/** A standing condition, a computed field or a use of a parameter. Each call evaluates it anew, before binding. */
export interface DeferredTerm extends Typed {
  readonly kind: "deferred";
  readonly evaluate: () => Term;
  /** What it was when its set was built, if it was evaluated then. Only its form may be relied on. */
  readonly sample: Term | undefined;
  /** It is made of a prepared query's arguments, which are as much a part of the query as any value. */
  readonly isArgument?: boolean;
}

/** An expression as the user wrote it. */
export type Term =
  | Literal
  | FieldTerm
  | Call<Term>
  | List<Term>
  | Shape<Term>
  | Script<Term>
  | SqlNode<Term>
  | SubqueryTerm
  | BoundTerm
  | DeferredTerm
  | Param
  | ListParam<Term>;

export type NamedTerms = ReadonlyMap<string, Term>;

/** A set's steps, in the order written. */
export type Plan = Origin | Step;

export type Origin = Scan | OwnRow | Members | Group | Unnest | Combine;

export type Step = Filter | Sort | Slice | Project;

interface Scan {
  readonly kind: "scan";
  readonly table: Table;
}

/** The set that holds just a callback's row. */
interface OwnRow {
  readonly kind: "row";
  readonly row: RowVariable;
}

/** The rows of one group, inside that group's aggregates. */
interface Members {
  readonly kind: "members";
  readonly group: RowVariable;
}

export interface Group {
  readonly kind: "group";
  readonly input: Plan;
  readonly row: RowVariable;
  readonly keys: NamedTerms;
  readonly group: RowVariable;
  readonly aggregates: NamedTerms;
}

/** A row for each item of each input row's array. A plain item is the field `ITEM`. */
export interface Unnest {
  readonly kind: "unnest";
  readonly input: Plan;
  readonly row: RowVariable;
  readonly array: Term;
}

export const ITEM = "#item";

export interface Combine {
  readonly kind: "combine";
  readonly op: "union" | "intersect" | "except";
  readonly table: Table;
  readonly left: Plan;
  readonly right: Plan;
}

export interface Filter {
  readonly kind: "filter";
  readonly input: Plan;
  readonly row: RowVariable;
  readonly condition: Term;
  /** The extension whose standing condition this is. */
  readonly standing?: object;
}

export interface Sort {
  readonly kind: "sort";
  readonly input: Plan;
  readonly row: RowVariable;
  readonly order: readonly OrderingOf<Term>[];
}

export interface Slice {
  readonly kind: "slice";
  readonly input: Plan;
  readonly offset: number;
  readonly limit: number | undefined;
  /** Where a parameter gives them, these take the place of the two above. */
  readonly given?: Bounds | { readonly kind: "deferred"; readonly evaluate: () => Bounds; readonly isArgument: true };
}

export type Bounds = Pick<Slice, "offset" | "limit">;

interface Project {
  readonly kind: "project";
  readonly input: Plan;
  readonly row: RowVariable;
  readonly fields: NamedTerms;
}

/** Splits a plan without recursion, since a set may have thousands of steps. */
export function stepsOf(plan: Plan): { origin: Origin; steps: Step[] } {
  const steps: Step[] = [];
  let node = plan;
  while (node.kind === "filter" || node.kind === "sort" || node.kind === "slice" || node.kind === "project") {
    steps.push(node);
    node = node.input;
  }
  return { origin: node, steps: steps.reverse() };
}
