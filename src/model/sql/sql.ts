import { invalidQuery } from "../../errors.js";
import { ANY_NUMBER, guardMethods, hintFor } from "../../source/arguments.js";
import { isPlainObject } from "../../values/json.js";
import { show } from "../../values/write.js";
import type { Condition, Constant, Typed } from "../expressions/kinds.js";
import type { HasFields } from "../sets/rows.js";
import { NO_CLAUSES, type SqlTable } from "./clauses.js";
import { condition, junction, type SqlCondition } from "./conditions.js";
import { bracketed, choice, type Draft, draft, separated } from "./draft.js";
import { contentOf, fragment, type Sql, type SqlRow } from "./fragment.js";
import { identifier, reference, tableName } from "./names.js";
import { operand, plainValue, type SqlOperand, subqueryOf, typedValue } from "./operands.js";
import { SelectQuery, type TableRow } from "./select-query.js";
import type { SelectedRow, SqlSelection } from "./selection.js";
import { template } from "./template.js";
import {
  type ChangeQuery,
  deleteFrom,
  excluded,
  type InsertQuery,
  insertInto,
  type SqlValues,
  update,
} from "./write-queries.js";

type Test = Sql<unknown> | Condition;
const DIALECTS = ["postgres", "sqlite", "mysql", "otherwise"] as const;
const FUNCTION_NAME = /^[a-z_]\w*(\.[a-z_]\w*)?$/i;

/** The `sql` tag, its helpers, and the ways to start a query. */
export interface SqlTag {
  /** Values become parameters, fields become quoted names, and sets and queries become subqueries. */
  (strings: TemplateStringsArray, ...operands: readonly SqlOperand[]): Sql;
  /** A quoted name. Several are joined by dots, and each may hold any character. */
  id(name: string, ...more: readonly string[]): Sql;
  /** A column as the builder writes it: "name", "client.name" or "client.*". */
  ref(column: string): Sql;
  /** A table, in the source's schema unless its name gives one. */
  table(name: string): Sql;
  /** A parameter. JSON and arrays need their type. */
  value(value: Constant | null): Sql;
  value<T>(value: NoInfer<T> | null, type: Typed<T>): Sql;
  /** Operands with commas between them, or other SQL. */
  join(operands: readonly SqlOperand[], separator?: Sql<unknown>): Sql;
  /** A call. The name may hold only letters, digits and underscores, after an optional schema. */
  fn(name: string, ...args: readonly SqlOperand[]): Sql;
  /** SQL that differs between stores. */
  dialect(options: { readonly [D in (typeof DIALECTS)[number]]?: Sql<unknown> }): Sql;

  /** A condition, written as for `where`. */
  test(...condition: SqlCondition): Sql;
  /** True if there are no conditions. */
  and(...conditions: readonly Test[]): Sql;
  /** False if there are no conditions. */
  or(...conditions: readonly Test[]): Sql;
  /** The opposite condition. Null stays null. */
  not(condition: Test): Sql;
  /** Whether a query or a set has any row. */
  exists(query: Sql<unknown> | HasFields): Sql;

  /** Starts a SELECT, of every column until `select` chooses. */
  from<const T extends SqlTable>(table: T): SelectQuery<TableRow<T>>;
  /** Starts a SELECT with its columns. `from` can follow. */
  select<const S extends readonly SqlSelection[]>(...columns: S): SelectQuery<SelectedRow<SqlRow, S[number]>, SqlRow>;
  /** Starts a SELECT with a named query, which it can then use as a table. */
  with(name: string, query: Sql<unknown> | HasFields): SelectQuery;
  /** Like `with`, for a union whose second side reads `name` itself. */
  withRecursive(name: string, query: Sql<unknown>): SelectQuery;
  /** Inserts rows, which all have the same columns. */
  insertInto(table: string, rows: SqlValues | readonly SqlValues[]): InsertQuery;
  /** Inserts the rows of a query or a set into these columns, by position. */
  insertInto(table: string, columns: readonly string[], rows: Sql<unknown> | HasFields): InsertQuery;
  /** Changes every row, until `where` narrows it. No extension of a model applies. */
  update(table: string, changes: SqlValues): ChangeQuery;
  /** Removes every row, until `where` narrows it. No extension of a model applies. */
  deleteFrom(table: string): ChangeQuery;
  /** In the changes of an `upsert`, the value that the new row has for a column. */
  excluded(column: string): Sql;
}

function tests(conditions: readonly unknown[], method: string): Draft[] {
  return conditions.map((each) => condition([each], method));
}

const closed = (text: Draft): Sql => fragment(text, "operand");
const start = (): SelectQuery => new SelectQuery(NO_CLAUSES);

const helpers: Omit<SqlTag, never> = {
  id: (name, ...more) =>
    closed(
      draft(
        separated(
          [name, ...more].map((each) => identifier(each, "sql.id")),
          ".",
        ),
      ),
    ),
  ref: (column) => closed(reference(column, "sql.ref")),
  table: (name) => closed(draft({ kind: "table", ...tableName(name, "sql.table") })),
  value: (value: unknown, type?: unknown) =>
    closed(
      draft({ kind: "value", value: type === undefined ? plainValue(value, "sql.value()") : typedValue(value, type) }),
    ),
  join(operands, separator) {
    if (!Array.isArray(operands)) throw invalidQuery(`sql.join() needs an array, not ${show(operands)}.`);
    const items = Array.from(operands, (each) => operand(each, "sql.join()"));
    const between = separator === undefined ? ", " : contentOf(separator, "sql.join").draft;
    return fragment({ ...draft(separated(items, between)), unchecked: true });
  },
  fn(name, ...args) {
    if (typeof name !== "string" || !FUNCTION_NAME.test(name))
      throw invalidQuery(`sql.fn() needs a name of letters, digits and underscores, not ${show(name)}.`);
    const call = draft(name, bracketed(separated(args.map((arg) => operand(arg, "sql.fn()")))));
    // A function may read any table.
    return closed({ ...call, reads: undefined, unchecked: true });
  },
  dialect(options) {
    const entries = isPlainObject(options) ? Object.entries(options) : [];
    if (entries.length === 0 || entries.some(([name]) => !DIALECTS.some((known) => known === name)))
      throw invalidQuery(`sql.dialect() needs SQL for some of ${DIALECTS.join(", ")}, not ${show(options)}.`);
    return fragment(
      choice(Object.fromEntries(entries.map(([name, each]) => [name, contentOf(each, "sql.dialect").draft]))),
    );
  },

  test: (...args) => fragment(condition(args, "sql.test")),
  and: (...conditions) => closed(bracketed(junction("AND", tests(conditions, "sql.and")))),
  or: (...conditions) => closed(bracketed(junction("OR", tests(conditions, "sql.or")))),
  not: (test) => fragment(draft("NOT ", tests([test], "sql.not"))),
  exists: (query) => closed(draft("EXISTS ", subqueryOf(query, "sql.exists"))),

  from: (table) => start().from(table),
  select: (...columns) => start().select(...columns),
  with: (name, query) => start().with(name, query),
  withRecursive: (name, query) => start().withRecursive(name, query),
  insertInto,
  update,
  deleteFrom,
  excluded,
};

guardMethods(helpers, {
  prefix: "sql.",
  signatures: Object.fromEntries(["id", "fn", "test", "and", "or", "select"].map((name) => [name, ANY_NUMBER])),
  hints: hintFor("update deleteFrom", 'Add where("id", "=", 1) to what it gives.'),
});

/**
 * SQL that is never joined from strings.
 *
 * ```ts
 * const clients = sql`SELECT name FROM client WHERE city = ${city}`;
 * const same = sql.from("client").select("name").where("city", "=", city);
 * ```
 */
export const sql: SqlTag = Object.freeze(
  Object.assign((strings: unknown, ...operands: unknown[]) => fragment(template(strings, operands)), helpers),
);
