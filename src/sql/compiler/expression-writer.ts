import { type Call, isAggregate, type List, type Literal } from "../../plan/nodes.js";
import {
  type Aggregate,
  aggregateOf,
  type ColumnRef,
  type Expr,
  type GroupFrom,
  type Query,
  type Subquery,
} from "../../plan/query.js";
import { matchExists, matchUnknown } from "../../plan/rewrite.js";
import { storedName, type Table } from "../../plan/table.js";
import { argsOf } from "../../plan/walk.js";
import type { Dialect, NestedForms, Writer } from "../../source/dialect.js";
import type { JoinMethods, Setting } from "./join-methods.js";
import { hasStoreOrder, operation } from "./operations.js";
import type { Parameters } from "./parameters.js";
import { writeSql } from "./write-sql.js";

export type Outputs = (writer: ExpressionWriter) => string[];

/** Writes a parameter, or an operator that has one as an operand. `write` does so for one set of values. */
export type WriteParameterized = (expr: Expr, outer: Writer, write: (expr: Expr, writer: Writer) => string) => string;

/** What one statement's writers share. */
export interface Rendering {
  readonly dialect: Dialect;
  readonly parameters: Parameters;
  /** Present if there are estimates to choose by. */
  readonly methods: JoinMethods | undefined;
  /** Present for a generic statement. */
  readonly writeParameterized: WriteParameterized | undefined;
  /** A new name for a joined table. */
  alias(): string;
  select(query: Query, outputs: Outputs, outer: ExpressionWriter, setting?: Setting, groupBy?: string): string;
  orderBy(query: Pick<Query, "order">, writer: ExpressionWriter): string;
  aggregate(query: Query, aggregate: Aggregate, outer: ExpressionWriter): string;
  /** These two give what can follow FROM or JOIN. */
  table(table: Table, outer: ExpressionWriter): string;
  group(group: GroupFrom, outer: ExpressionWriter): string;
}

/** Gives the value of a subquery on the rows of `at` through a join, or undefined to leave it a subquery. */
export type Joiner = (subquery: Subquery, at: ExpressionWriter) => string | undefined;

/** Renders expressions on the rows of one SELECT. */
export class ExpressionWriter implements Writer {
  readonly rendering: Rendering;
  readonly alias: string;
  /** The quoted names of the columns read so far, which a derived table must pass on. */
  readonly used = new Set<string>();
  readonly row: number;
  readonly #outer: ExpressionWriter | undefined;
  readonly #join: Joiner | undefined;

  constructor(
    rendering: Rendering,
    row: number,
    outer: ExpressionWriter | undefined,
    { alias, join }: { alias?: string; join?: Joiner } = {},
  ) {
    this.rendering = rendering;
    this.alias = alias ?? (row < 0 ? `g${-row}` : `t${row}`);
    this.row = row;
    this.#outer = outer;
    this.#join = join;
  }

  bind(value: unknown): string {
    return this.rendering.parameters.bind(value);
  }

  stored(expr: Expr): string | undefined {
    if (expr.kind === "sql") return `(${writeSql(expr, this)})`;
    return expr.kind === "column" && expr.column && !expr.means ? this.#name(expr, storedName(expr.column)) : undefined;
  }

  value(expr: Expr): string {
    const { dialect } = this.rendering;
    switch (expr.kind) {
      case "literal":
        return dialect.literal(expr, this);
      case "column": {
        const stored = this.stored(expr);
        return stored ? dialect.column(stored, expr.type) : this.#name(expr, expr.name);
      }
      case "sql":
        return dialect.column(this.stored(expr) as string, expr.type);
      case "param":
      case "listParam":
      case "call":
      case "list":
        return this.#write(expr, (known, writer) =>
          operation(known as Literal | Call<Expr> | List<Expr>, writer, this.rendering),
        );
      case "shape":
        return this.#forms.object(expr.args.map((arg) => this.#nested(arg)));
      case "subquery":
        return this.#join?.(expr, this) ?? this.#subquery(expr);
      case "script":
        throw new Error("A script cannot run in SQL.");
    }
  }

  sortable(expr: Expr, storeOrder = hasStoreOrder(expr)): string {
    const { dialect } = this.rendering;
    if (expr.kind !== "param") return dialect.sortable(expr, storeOrder, this);
    return this.#write(expr, (known, writer) => dialect.sortable(known, storeOrder, writer));
  }

  output(expr: Expr): string {
    const stored = this.stored(expr);
    return stored ? this.rendering.dialect.output(stored, expr.type) : this.value(expr);
  }

  /** A condition of a WHERE clause, where null and false are alike. */
  condition(expr: Expr): string {
    const negated = expr.kind === "call" && expr.op === "not" ? expr.args[0] : undefined;
    // Planners turn EXISTS into a semi-join, and NOT EXISTS into an anti-join; NOT IN can be quadratic.
    if (isExists(expr)) return this.#subquery(expr);
    if (negated && isExists(negated)) return `(NOT ${this.#subquery(negated)})`;
    if (negated?.kind !== "subquery" || negated.mode !== "in") return this.value(expr);
    const absent = `NOT ${this.#subquery(matchExists(negated))}`;
    return negated.nullable ? `${absent} AND NOT ${this.value(matchUnknown(negated))}` : absent;
  }

  /** A dialect never meets a parameter as an operand. */
  #write(expr: Expr, write: (expr: Expr, writer: Writer) => string): string {
    const { writeParameterized } = this.rendering;
    return writeParameterized && isParameterized(expr) ? writeParameterized(expr, this, write) : write(expr, this);
  }

  #name(column: ColumnRef, name: string): string {
    if (column.row !== this.row) return (this.#outer as ExpressionWriter).#name(column, name);
    const quoted = this.rendering.dialect.quote(name);
    this.used.add(quoted);
    return `${this.alias}.${quoted}`;
  }

  get #forms(): NestedForms {
    return this.rendering.dialect.nested as NestedForms;
  }

  #nested(expr: Expr): string {
    return isNested(expr) ? this.value(expr) : this.#forms.value(this.output(expr));
  }

  #subquery(expr: Subquery): string {
    const { mode, query, args, outputs } = expr;
    const { dialect, select, aggregate } = this.rendering;
    if (isAggregate(mode)) return `(${aggregate(query, aggregateOf(mode, outputs[0]), this)})`;
    if (mode === "exists") return `(EXISTS (${select(query, () => [], this)}))`;
    if (mode === "all") return this.#forms.array(select(query, (inner) => [inner.#nested(outputs[0])], this));
    const isArray = args[0]?.type.kind === "array";
    if (mode === "in" && !isArray && dialect.within)
      return dialect.within(expr, (columns) => select(query, columns, this), this);
    const sliced = mode === "first" ? { ...query, limit: query.limit ?? 1 } : query;
    const rows = select(sliced, (inner) => outputs.map((output) => inner.value(output)), this);
    if (mode === "first") return `(${rows})`;
    if (isArray && dialect.someItem) return dialect.someItem(args[0], (item) => `${item} IN (${rows})`, this);
    const operands = args.map((arg) => this.value(arg)).join(", ");
    return `(${args.length > 1 ? `(${operands})` : operands} IN (${rows}))`;
  }
}

function isParameterized(expr: Expr): boolean {
  return expr.kind === "param" || expr.kind === "listParam" || argsOf(expr).some(({ kind }) => kind === "param");
}

function isExists(expr: Expr): expr is Subquery & { readonly mode: "exists" } {
  return expr.kind === "subquery" && expr.mode === "exists";
}

function isNested(expr: Expr): boolean {
  if (expr.kind !== "subquery") return expr.kind === "shape";
  return expr.mode === "all" || (expr.mode === "first" && isNested(expr.outputs[0]));
}
