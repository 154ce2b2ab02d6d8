import { invalidQuery } from "../../errors.js";
import { guardMethods } from "../../source/arguments.js";
import { isPlainObject } from "../../values/json.js";
import { show } from "../../values/write.js";
import { clause, condition, type SqlCondition } from "./conditions.js";
import { bracketed, choice, type Draft, draft, type Item, separated } from "./draft.js";
import { CONTENT, fragment, Sql, type SqlRow } from "./fragment.js";
import { identifier, oneOrMany, tableName } from "./names.js";
import { operand, type SqlOperand, subqueryOf } from "./operands.js";
import { NOTHING_KNOWN, type SelectedRow, type SqlSelection, selection } from "./selection.js";

/** Values by column. A string is a value. */
export type SqlValues = Readonly<Record<string, SqlOperand>>;

/** A statement that changes one table. */
export class WriteQuery extends Sql {
  /** @internal */
  constructor(text: Draft) {
    super(fragment(text)[CONTENT]);
  }

  /** Gives these columns of the rows that it writes. MariaDB has this for inserts and deletes only, and MySQL not at all. */
  returning<const S extends readonly SqlSelection[]>(...columns: S): Sql<SelectedRow<SqlRow, S[number]>> {
    const { draft: selected, types } = selection(columns, NOTHING_KNOWN, "returning");
    return new Sql({ draft: draft(this[CONTENT].draft, " RETURNING ", selected), types, form: "text" });
  }
}

/** An UPDATE or a DELETE. With no condition it reaches every row. */
export class ChangeQuery extends WriteQuery {
  readonly #head: Draft;
  readonly #where: readonly Draft[];

  /** @internal */
  constructor(head: Draft, where: readonly Draft[] = []) {
    super(draft(head, clause("WHERE", where)));
    this.#head = head;
    this.#where = where;
  }

  /** Adds a condition that rows must meet as well. */
  where(...test: SqlCondition): ChangeQuery {
    return new ChangeQuery(this.#head, [...this.#where, condition(test, "where")]);
  }
}

/** An INSERT, from `sql.insertInto`. It is one statement, so the store's limit on parameters applies. */
export class InsertQuery extends WriteQuery {
  readonly #table: string;
  readonly #columns: readonly string[];

  /** @internal */
  constructor(text: Draft, table: string, columns: readonly string[]) {
    super(text);
    this.#table = table;
    this.#columns = columns;
  }

  /**
   * Where a row with the same `key` exists, updates that row instead. `changes` names the columns that take the
   * new row's values, or gives values; without it, all but the key do. With none, the row stays as it is.
   */
  upsert(key: string | readonly string[], changes?: readonly string[] | SqlValues): WriteQuery {
    const keys = oneOrMany(key);
    const target = separated(keys.map((name) => identifier(name, "upsert")));
    if (keys.length === 0) throw invalidQuery("upsert() needs the columns of a unique key.");
    const given = changes ?? this.#columns.filter((name) => !keys.includes(name));
    const values = Array.isArray(given) ? Object.fromEntries(given.map((name) => [name, excluded(name)])) : given;
    const set = isPlainObject(values) && Object.keys(values).length === 0 ? undefined : assignments(values, "upsert");
    const unchanged = draft(written(this.#table, "upsert"), ".", target[0]);
    const onConflict = choice({
      mysql: draft(" ON DUPLICATE KEY UPDATE ", set ?? [unchanged, " = ", unchanged]),
      otherwise: draft(" ON CONFLICT ", bracketed(target), set ? [" DO UPDATE SET ", set] : " DO NOTHING"),
    });
    return new WriteQuery(draft(this[CONTENT].draft, onConflict));
  }
}

guardMethods(InsertQuery.prototype);

export function excluded(column: string): Sql {
  const name = identifier(column, "sql.excluded");
  return fragment(choice({ mysql: draft("VALUES(", name, ")"), otherwise: draft("excluded.", name) }));
}

export function insertInto(table: string, given: unknown, query?: unknown): InsertQuery {
  const rows = query === undefined ? oneOrMany(given) : [];
  const columns = query === undefined ? columnsOf(rows[0], "sql.insertInto") : (oneOrMany(given) as string[]);
  const tuples = Array.from(rows, (row, i) => {
    const own = columnsOf(row, "sql.insertInto");
    if (own.length !== columns.length || !own.every((name) => columns.includes(name)))
      throw invalidQuery(`sql.insertInto() needs the same columns in every row: row ${i + 1} has ${own.join(", ")}.`);
    return bracketed(separated(columns.map((name) => cell(row, name))));
  });
  // Without a WHERE, SQLite would take the ON of an upsert for a join's.
  const source: Item =
    query === undefined
      ? [" VALUES ", separated(tuples)]
      : [" SELECT * FROM ", subqueryOf(query, "sql.insertInto"), " given WHERE 1 = 1"];
  const names = bracketed(separated(columns.map((name) => identifier(name, "sql.insertInto"))));
  return new InsertQuery(draft("INSERT INTO ", written(table, "sql.insertInto"), " ", names, source), table, columns);
}

export function update(table: string, changes: SqlValues): ChangeQuery {
  return new ChangeQuery(draft("UPDATE ", written(table, "sql.update"), " SET ", assignments(changes, "sql.update")));
}

export function deleteFrom(table: string): ChangeQuery {
  return new ChangeQuery(draft("DELETE FROM ", written(table, "sql.deleteFrom")));
}

function written(name: string, method: string): Draft {
  const table = tableName(name, method);
  return { ...draft({ kind: "table", ...table }), writes: [table] };
}

function columnsOf(row: unknown, method: string): string[] {
  const names = isPlainObject(row) ? Object.keys(row) : [];
  if (names.length > 0) return names;
  throw invalidQuery(`${method}() needs an object of at least one column and its value, not ${show(row)}.`);
}

function cell(row: unknown, name: string): Draft {
  return operand((row as SqlValues)[name], `Column "${name}"`);
}

function assignments(changes: unknown, method: string): Item {
  return separated(columnsOf(changes, method).map((name) => [identifier(name, method), " = ", cell(changes, name)]));
}
