import type { ResultSetHeader } from "mysql2";
import { SetwiseError } from "../../src/errors.js";
import type { Row } from "../../src/plan/evaluate.js";
import type { Expr } from "../../src/plan/query.js";
import { type Column, storedName, tableDetails } from "../../src/plan/table.js";
import { freeColumns } from "../../src/plan/walk.js";
import {
  type Assignment,
  type Delete,
  TARGET_ROW,
  type Update,
  type Write,
  type WriteResult,
} from "../../src/plan/write.js";
import { columnsFragment } from "../../src/source/columns-fragment.js";
import { rowDecoder } from "../../src/source/decode.js";
import type { Dialect, Writer } from "../../src/source/dialect.js";
import type { WriteStatement } from "../../src/source/source.js";
import type { SqlStatement } from "../../src/source/sql-text.js";
import { withInput } from "../../src/source/with-input.js";
import { checkSingle } from "../../src/source/write-errors.js";
import { assignments, type ChangeClauses, type ChangeForms, renderChange } from "../../src/sql/compiler/changes.js";
import { qualified } from "../../src/sql/compiler/names.js";
import { atomically } from "../../src/sql/connection/atomic.js";
import type { Connection } from "../../src/sql/connection/connection.js";
import { writeStatement } from "../../src/sql/connection/statements.js";
import type { SqlStore } from "../../src/sql/store.js";
import { utf8 } from "./columns.js";
import type { Client } from "./driver.js";
import { withinRange } from "./guards.js";
import { insertReturning, insertStatements } from "./insert.js";
import { lockedRows, send } from "./send.js";
import { findSpellings, type Spellings, unlessSpelled, unlessUnchanged } from "./unchanged.js";
import { encoding, toParameter } from "./values.js";

type Change = Update | Delete;

/** The alias of a row as it was before an update. */
const BEFORE = "was";

export function prepareWrite(write: Write, connection: Connection<Client>, store: SqlStore<Client>): WriteStatement {
  const { table } = write;
  const decoded = (count: number, rows: Row[]): WriteResult => ({
    count,
    rows: rows.map(rowDecoder(columnsFragment(table), encoding)),
  });
  let text: string | undefined;

  async function run(client: Client, dialect: Dialect): Promise<WriteResult> {
    if (write.kind === "insert") {
      if (write.returning) return decoded(write.rows.length, await insertReturning(client, write, dialect));
      for (const statement of insertStatements(write, dialect)) await send(client, statement, table);
      return { count: write.rows.length };
    }
    // The values of an input are not compared: `map` gives only those that differ.
    const given = write.kind === "update" ? write.set : [];
    let count = 0;
    let rows: Row[] = [];
    for (const change of rowByRow(write)) {
      const statement =
        change.kind === "delete"
          ? deleteStatement(change, dialect, client)
          : updateStatement(change, dialect, client, await findSpellings(client, { ...change, set: given }, dialect));
      text ??= statement.text;
      const { affectedRows } = (await send(client, statement, table)) as ResultSetHeader;
      count += affectedRows;
      checkSingle(write, count);
      // There is no UPDATE … RETURNING. Such an update is of one row by its id, which cannot change.
      if (change.kind === "update" && change.returning && affectedRows > 0)
        rows = await lockedRows(client, table, change.where.filter(readsOnlyId), dialect);
    }
    return write.kind === "update" && write.returning ? decoded(count, rows) : { count };
  }

  return writeStatement(write, connection, store, {
    text() {
      if (write.kind !== "insert") return text ?? `${write.kind.toUpperCase()} ${store.dialect.table(table)}`;
      const [first] = insertStatements({ ...write, rows: write.rows.slice(0, 1) }, store.dialect);
      return `${first.text}${write.rows.length > 1 ? `, … (${write.rows.length} rows)` : ""}`;
    },
    run: (dialect, signal) => atomically(connection, signal, (client) => run(client, dialect)),
  });
}

function readsOnlyId(condition: Expr): boolean {
  return condition.kind === "call" && freeColumns(condition).every(({ column }) => column?.table.id.includes(column));
}

/** One statement for each row of the input: joined to a table of values, a text id would lose its index. */
function rowByRow({ input, ...write }: Change): Change[] {
  if (!input) return [write as Change];
  return input.rows.map((row) => {
    const fill = (expr: Expr): Expr => withInput(expr, input, row);
    const set = "set" in write && { set: write.set.map((each) => ({ ...each, value: fill(each.value) })) };
    return { ...write, ...set, where: write.where.map(fill) } as Change;
  });
}

/**
 * The server looks for a DELETE's alias in the connection's own database, and there may be none. So a table that names
 * its database goes without, unless a subquery on the same table could then be taken for it.
 */
function deleteStatement(write: Delete, dialect: Dialect, { isMariaDb }: Client): SqlStatement {
  const render = (alias: string | undefined, compose: (clauses: ChangeClauses) => string): SqlStatement =>
    renderChange(write, dialect, { assigned: () => "", alias }, compose);
  if (qualified(write.table).length > 1) {
    if (!isMariaDb) return render(undefined, ({ table, alias, where }) => `DELETE FROM ${table} ${alias}${where}`);
    const plain = render(dialect.table(write.table), ({ table, where }) => `DELETE FROM ${table}${where}`);
    if (!/\bSELECT\b/i.test(plain.text)) return plain;
  }
  return render(undefined, ({ table, alias, where }) => `DELETE ${alias} FROM ${table} ${alias}${where}`);
}

function updateStatement(
  write: Update,
  dialect: Dialect,
  { isMariaDb }: Client,
  spellings: ReadonlyMap<Column, Spellings>,
): SqlStatement {
  const ordered = isMariaDb ? write.set : readersFirst(write.set);
  // Columns that are set from each other take their values from a second copy of the row.
  const join = ordered ? undefined : selfJoin(write, dialect);
  const forms: ChangeForms = {
    assigned: (assignment, stored, writer) => assigned(assignment, stored, writer, spellings.get(assignment.column)),
    readsFrom: join && BEFORE,
  };
  return renderChange({ ...write, set: ordered ?? write.set }, dialect, forms, ({ table, alias, set, where }) =>
    join
      ? `UPDATE ${table} ${alias} ${join} SET ${assignments(set, `${alias}.`)}${where}`
      : `UPDATE ${table} ${alias} SET ${assignments(set)}${where}`,
  );
}

function assigned(
  { column: { type }, value }: Assignment,
  stored: string,
  writer: Writer,
  spellings?: Spellings,
): string {
  if (type.kind === "int") return withinRange(writer.value(value), type, "9007199254740992");
  const isText = ["text", "uuid", "objectId", "json", "array"].includes(type.kind);
  const next =
    value.kind === "literal"
      ? writer.bind(toParameter(value.value, type))
      : isText
        ? utf8(writer.value(value))
        : writer.value(value);
  if (spellings) return unlessSpelled(stored, spellings, next, writer);
  return value.kind === "literal" && value.value === null
    ? next
    : unlessUnchanged(stored, type, () => writer.value(value), next);
}

/** MySQL assigns from left to right, so a column must be read before it is set. Undefined if no order does that. */
function readersFirst(set: readonly Assignment[]): Assignment[] | undefined {
  if (set.length === 0) return [];
  const isRead = (target: Assignment): boolean =>
    set.some((other) => other !== target && freeColumns(other.value).some(({ column }) => column === target.column));
  const free = set.filter((each) => !isRead(each));
  const rest = free.length > 0 ? readersFirst(set.filter(isRead)) : undefined;
  return rest && [...free, ...rest];
}

function selfJoin({ table }: Update, { table: nameOf, quote }: Dialect): string {
  const names = table.id.map((column) => quote(storedName(column)));
  const matches = names.map((name) => `${BEFORE}.${name} = t${TARGET_ROW}.${name}`);
  if (matches.length > 0) return `JOIN ${nameOf(table)} ${BEFORE} ON ${matches.join(" AND ")}`;
  const message = `MySQL can set columns from each other in one update only if the table has an id, and "${table.name}" declares none.`;
  throw new SetwiseError("unsupported", message, tableDetails(table));
}
