import { invalidQuery } from "../../errors.js";
import { ANY_NUMBER, guardMethods } from "../../source/arguments.js";
import { show } from "../../values/write.js";
import type { Columns, HasFields, Values } from "../sets/rows.js";
import { type Clauses, compile, NO_CLAUSES, type SqlTable, tableOf, unionSide } from "./clauses.js";
import { condition, type SqlCondition } from "./conditions.js";
import { bracketed, type Draft, draft } from "./draft.js";
import { CONTENT, contentOf, declaredTypes, type Giving, type Retyped, Sql, type SqlRow } from "./fragment.js";
import { checkedName, reference } from "./names.js";
import { column, type SqlColumn, subqueryOf } from "./operands.js";
import { NOTHING_KNOWN, type SelectedRow, type SqlSelection, selection } from "./selection.js";

/** Two columns that must be equal, or any condition. */
export type JoinCondition = [left: string, right: string] | [condition: SqlCondition[0] & object];

type RowIn<X> = X extends Sql<infer Row> ? Row : X extends HasFields<infer F extends Columns> ? Values<F> : SqlRow;

/** The row of a table or a subquery. */
export type TableRow<T> = T extends string | Sql<unknown> ? RowIn<T> : RowIn<T[keyof T]>;

/**
 * A SELECT that gives `Row`, and whose first table has the row `From`. Each method gives a new query.
 * Unlike a set's steps, they fill in clauses, so their order does not matter.
 */
export class SelectQuery<Row = SqlRow, From = Row> extends Sql<Row> {
  readonly #clauses: Clauses;

  /** @internal */
  constructor(clauses: Clauses) {
    super(() => compile(clauses));
    this.#clauses = clauses;
  }

  /** Names a query, which this one and its subqueries can then use as a table. */
  with(name: string, query: Sql<unknown> | HasFields): SelectQuery<Row, From> {
    return this.#common(name, query, false);
  }

  /** Like `with`, for a union whose second side reads `name` itself. */
  withRecursive(name: string, query: Sql<unknown>): SelectQuery<Row, From> {
    return this.#common(name, query, true);
  }

  /** Sets the first table, of a query that began with `sql.with` or `sql.select`. */
  from<const T extends SqlTable>(table: T): SelectQuery<string extends keyof Row ? TableRow<T> : Row, TableRow<T>> {
    if (this.#clauses.from) throw invalidQuery("This query already has a table. Add others with join().");
    return this.#next({ from: tableOf(table, "from") });
  }

  /** Chooses the columns, in place of any chosen before. An expression, or a column of a set, keeps its declared type. */
  select<const S extends readonly SqlSelection[]>(...columns: S): SelectQuery<SelectedRow<From, S[number]>, From> {
    const { from = NOTHING_KNOWN, declared } = this.#clauses;
    // Types that are declared so far follow their columns into the selection.
    const known = { ...from, types: new Map([...from.types, ...declared]) };
    const table = this.#clauses.from && { from: { ...this.#clauses.from, types: known.types } };
    return this.#next({ ...table, selected: selection(columns, known, "select"), declared: new Map() });
  }

  override typed<C extends Columns, R>(this: Giving<R>, columns: C): SelectQuery<Retyped<R, C>, Retyped<From, C>> {
    const query = this as SelectQuery<R>;
    return query.#next({ declared: new Map([...query.#clauses.declared, ...declaredTypes(columns)]) });
  }

  /** Drops rows that repeat another, by the store's own equality. */
  distinct(): SelectQuery<Row, From> {
    return this.#next({ distinct: true });
  }

  /** An inner join: `join("orders as o", "o.client_id", "c.id")`. */
  join(table: SqlTable, ...on: JoinCondition): SelectQuery<Row, From> {
    return this.#join("join", " JOIN ", table, on);
  }

  /** Like `join`, and keeps the rows so far that match nothing, with nulls. */
  leftJoin(table: SqlTable, ...on: JoinCondition): SelectQuery<Row, From> {
    return this.#join("leftJoin", " LEFT JOIN ", table, on);
  }

  /** Like `join`, and keeps the new table's rows that match nothing, with nulls. */
  rightJoin(table: SqlTable, ...on: JoinCondition): SelectQuery<Row, From> {
    return this.#join("rightJoin", " RIGHT JOIN ", table, on);
  }

  /** Like `join`, and keeps the rows of both sides that match nothing. MySQL and MariaDB have none. */
  fullJoin(table: SqlTable, ...on: JoinCondition): SelectQuery<Row, From> {
    return this.#join("fullJoin", " FULL JOIN ", table, on);
  }

  /** Pairs every row with every row of the table. */
  crossJoin(table: SqlTable): SelectQuery<Row, From> {
    return this.#add("joins", draft(" CROSS JOIN ", tableOf(table, "crossJoin").draft));
  }

  /** Adds a condition that rows must meet as well: `where("city", "=", "Oslo")`. */
  where(...test: SqlCondition): SelectQuery<Row, From> {
    return this.#add("where", condition(test, "where"));
  }

  /** Adds keys to group by, after any given before. */
  groupBy(...columns: readonly SqlColumn[]): SelectQuery<Row, From> {
    return this.#add("groupBy", ...columns.map((each) => column(each, "groupBy")));
  }

  /** Adds a condition that groups must meet as well, written as for `where`. */
  having(...test: SqlCondition): SelectQuery<Row, From> {
    return this.#add("having", condition(test, "having"));
  }

  /** Adds a key, which breaks the ties of those before it. Text and nulls come in the store's own order. */
  orderBy(key: SqlColumn, direction: "asc" | "desc" = "asc"): SelectQuery<Row, From> {
    if (direction !== "asc" && direction !== "desc")
      throw invalidQuery(`orderBy() takes the direction "asc" or "desc", not ${show(direction)}.`);
    return this.#add("order", draft(column(key, "orderBy"), direction === "desc" && " DESC"));
  }

  /** Drops the order so far, that of a set included. */
  unordered(): SelectQuery<Row, From> {
    const { from } = this.#clauses;
    return this.#next({ order: [], ...(from && { from: { ...from, order: undefined } }) });
  }

  /** The most rows to give. It applies after the offset, whichever is called first. */
  limit(n: number): SelectQuery<Row, From> {
    return this.#next({ limit: whole(n, "limit") });
  }

  /** How many rows to skip before the limit counts. */
  offset(n: number): SelectQuery<Row, From> {
    return this.#next({ offset: whole(n, "offset") });
  }

  /** The distinct rows of both queries. Further clauses apply to them all. */
  union(other: Sql<unknown>): SelectQuery<Row> {
    return this.#union("union", " UNION ", other);
  }

  /** Like `union`, and keeps repeats. */
  unionAll(other: Sql<unknown>): SelectQuery<Row> {
    return this.#union("unionAll", " UNION ALL ", other);
  }

  /** @internal The query that gives just its first row. */
  firstOnly(): Sql<Row> {
    return this.limit(Math.min(1, this.#clauses.limit ?? 1));
  }

  #next<R, F>(changes: Partial<Clauses>): SelectQuery<R, F> {
    return new SelectQuery({ ...this.#clauses, ...changes });
  }

  #add(clause: "joins" | "where" | "groupBy" | "having" | "order", ...items: Draft[]): SelectQuery<Row, From> {
    return this.#next({ [clause]: [...this.#clauses[clause], ...items] });
  }

  #common(name: string, query: unknown, recursive: boolean): SelectQuery<Row, From> {
    const method = recursive ? "withRecursive" : "with";
    const unchecked = query instanceof Sql && query[CONTENT].draft.unchecked;
    const table = { name: checkedName(name, method), recursive, body: { ...subqueryOf(query, method), unchecked } };
    return this.#next({ common: [...this.#clauses.common, table] });
  }

  #join(method: string, keyword: string, table: unknown, on: readonly unknown[]): SelectQuery<Row, From> {
    if (on.length !== 1 && on.length !== 2)
      throw invalidQuery(`${method}() needs two columns that must be equal, or one condition such as sql.test(…).`);
    const test =
      on.length === 2 ? draft(reference(on[0], method), " = ", reference(on[1], method)) : condition(on, method);
    return this.#add("joins", draft(keyword, tableOf(table, method).draft, " ON ", test));
  }

  #union(method: string, keyword: string, other: unknown): SelectQuery<Row> {
    const { common } = this.#clauses;
    const { draft: text, form } = contentOf(other, method);
    // A finished query keeps its own order and limit. Other text stands as written, as a recursive term must.
    const opaque = form === "query" ? draft("SELECT * FROM ", bracketed(text), " other") : text;
    const second = other instanceof SelectQuery ? unionSide(other.#clauses, "second") : opaque;
    const union = draft(unionSide({ ...this.#clauses, common: [] }, "first"), keyword, second);
    const from = { draft: draft(bracketed(union), " united"), alias: "united", types: this[CONTENT].types, union };
    return new SelectQuery({ ...NO_CLAUSES, common, from });
  }
}

guardMethods(SelectQuery.prototype, {
  signatures: {
    ...Object.fromEntries(["join", "leftJoin", "rightJoin", "fullJoin"].map((name) => [name, ANY_NUMBER])),
    ...{ select: ANY_NUMBER, where: ANY_NUMBER, groupBy: ANY_NUMBER, having: ANY_NUMBER, orderBy: { most: 2 } },
  },
});

function whole(n: number, method: string): number {
  if (Number.isSafeInteger(n) && n >= 0) return n;
  throw invalidQuery(`${method}() needs a whole number of 0 or more, not ${show(n)}.`);
}
