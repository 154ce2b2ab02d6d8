import { invalidQuery, SetwiseError } from "../../errors.js";
import { ANY_NUMBER, guardMethods } from "../../source/arguments.js";
import type { Source } from "../../source/source.js";
import { previewSql } from "../../sql/compiler/preview.js";
import { isPlainObject } from "../../values/json.js";
import type { Typed as Declared, Kind } from "../../values/types.js";
import { show } from "../../values/write.js";
import { Expr } from "../expressions/expr.js";
import type { Typed } from "../expressions/kinds.js";
import type { Columns, Values } from "../sets/rows.js";
import { ColumnType } from "../tables/columns.js";
import { bindSql } from "./bind-sql.js";
import { type Draft, nodeOf } from "./draft.js";
import { tableName } from "./names.js";

/** The key under which SQL gives what it is made of. */
export const CONTENT = Symbol("content");

export type ColumnTypes = ReadonlyMap<string, Declared>;

export interface Content {
  readonly draft: Draft;
  readonly types: ColumnTypes;
  /** A "query" takes brackets inside other SQL, and "text" beside an operator. An "operand" needs none. */
  readonly form: "query" | "text" | "operand";
}

/** A row of SQL whose columns are not declared. */
export type SqlRow = Record<string, unknown>;

/** `Row`, with the columns `C` in their declared types. */
export type Retyped<Row, C extends Columns> = string extends keyof Row
  ? Values<C>
  : { [N in keyof Row | keyof C]: N extends keyof C ? C[N]["~type"]["value"] : Row[N & keyof Row] };

/** As a method's `this`, it keeps `Row` out of the signature, so that SQL of any row is a `Sql<unknown>`. */
export interface Giving<Row> {
  readonly "~row": Row;
}

/** A piece of SQL or a whole statement, whose rows are `Row`. It is immutable, and belongs to no connection. */
export class Sql<Row = SqlRow> {
  /** For the compiler only: the type of its rows. */
  declare readonly "~row": Row;
  #content: Content | (() => Content);

  /** @internal A function is called when the SQL is first used. */
  constructor(content: Content | (() => Content)) {
    this.#content = content;
  }

  /** @internal */
  get [CONTENT](): Content {
    if (typeof this.#content === "function") this.#content = this.#content();
    return this.#content;
  }

  /**
   * An expression of this type, for `computed`, `where`, `orderBy` and `select`. Only a SQL source can evaluate it.
   *
   * ```ts
   * initial = this.computed((c) => sql`substr(${c.name}, 1, 1)`.as(t.text()));
   * ```
   */
  as<T, K extends Kind>(type: Typed<T, K>): Expr<T, K> {
    const { draft } = this[CONTENT];
    if (draft.writes.length > 0) throw invalidQuery("SQL that writes cannot be an expression.");
    return new Expr(nodeOf(draft, declaredType(type, "as")));
  }

  /** Declares the types of some of its columns, by name. They are then read and checked as a model's are. */
  typed<C extends Columns, R>(this: Giving<R>, columns: C): Sql<Retyped<R, C>> {
    const content = contentOf(this, "typed");
    return new Sql({ ...content, types: new Map([...content.types, ...declaredTypes(columns)]) });
  }

  /** Declares that its text reads just these tables, or none, and writes nothing. It may then be cached. */
  reads(...tables: readonly string[]): Sql<Row> {
    const { reads = [] } = this[CONTENT].draft;
    return this.#declaring({ reads: [...reads, ...tables.map((name) => tableName(name, "reads"))] });
  }

  /** Declares that its text changes just these tables, so that what is cached of the others is kept. */
  writes(table: string, ...others: readonly string[]): Sql<Row> {
    const { writes } = this[CONTENT].draft;
    return this.#declaring({ writes: [...writes, ...[table, ...others].map((name) => tableName(name, "writes"))] });
  }

  /** The SQL with its values written in, for reading only. Given a source, it is in that dialect. It does no I/O. */
  preview(source?: Source): string {
    if (source !== undefined && !source?.dialect)
      throw new SetwiseError("unsupported", "preview() needs a SQL source, such as postgres(url), or none.");
    return previewSql(bindSql(this[CONTENT].draft, true), source?.dialect);
  }

  /** @internal Catches SQL that is joined to a string. */
  [Symbol.toPrimitive](): never {
    throw invalidQuery("SQL is not a string. Nest it in a sql`…` template, or call preview() to read it.");
  }

  #declaring(tables: Partial<Draft>): Sql<Row> {
    const content = this[CONTENT];
    return new Sql({ ...content, draft: { ...content.draft, ...tables, unchecked: false } });
  }
}

guardMethods(Sql.prototype, { signatures: { reads: ANY_NUMBER, writes: ANY_NUMBER } });

export function fragment(draft: Draft, form: Content["form"] = "text"): Sql {
  return new Sql({ draft, types: new Map(), form });
}

export function contentOf(sql: unknown, method: string): Content {
  if (sql instanceof Sql) return sql[CONTENT];
  throw invalidQuery(`${method}() needs a sql\`…\` template or a query such as sql.from("client"), not ${show(sql)}.`);
}

export function declaredType(column: unknown, method: string): Declared {
  if (!(column instanceof ColumnType))
    throw invalidQuery(`${method}() needs a column type such as t.int(), not ${show(column)}.`);
  const { type, nullable = false } = column.definition;
  return { type, nullable };
}

export function declaredTypes(columns: unknown): ColumnTypes {
  if (!isPlainObject(columns))
    throw invalidQuery(`typed() needs an object such as { id: t.int() }, not ${show(columns)}.`);
  return new Map(
    Object.entries(columns).map(([name, column]) => {
      const declared = declaredType(column, "typed");
      if (((column as ColumnType).definition.stored ?? name) === name) return [name, declared];
      throw invalidQuery(`typed() finds "${name}" by that name, and takes no stored name. Rename it in the SQL.`);
    }),
  );
}
