import type Database from "better-sqlite3";
import type { Row } from "../../src/plan/evaluate.js";
import type { Column } from "../../src/plan/table.js";
import { readsAny, tablesIn } from "../../src/plan/tables.js";
import { someNode } from "../../src/plan/walk.js";
import type { Delete, Insert, Update, Write, WriteResult } from "../../src/plan/write.js";
import { columnsFragment } from "../../src/source/columns-fragment.js";
import { rowDecoder } from "../../src/source/decode.js";
import type { WriteStatement } from "../../src/source/source.js";
import type { SqlStatement } from "../../src/source/sql-text.js";
import { isUnchanged } from "../../src/source/unchanged.js";
import { checkSingle } from "../../src/source/write-errors.js";
import { assignments, type ChangeForms, outputs, renderChange } from "../../src/sql/compiler/changes.js";
import { insertRuns, valuesClause } from "../../src/sql/compiler/inserts.js";
import { atomically } from "../../src/sql/connection/atomic.js";
import type { Connection } from "../../src/sql/connection/connection.js";
import { writeStatement } from "../../src/sql/connection/statements.js";
import type { SqlStore } from "../../src/sql/store.js";
import { withNull } from "../../src/values/read.js";
import { cellWriters } from "./affinity.js";
import { cellRows } from "./comparisons.js";
import { namingForeignKey } from "./constraints.js";
import { dialect } from "./dialect.js";
import type { Client } from "./driver.js";
import { operand } from "./functions.js";
import { type Cell, canonical, encoding, reader } from "./values.js";

type Writers = ReturnType<typeof cellWriters>;

export function prepareWrite(write: Write, connection: Connection<Client>, store: SqlStore<Client>): WriteStatement {
  const { text, run } = write.kind === "insert" ? insertion(write) : change(write);
  return writeStatement(write, connection, store, {
    text: () => text,
    run: (_, signal) =>
      atomically(connection, signal, async ({ db }): Promise<WriteResult> => {
        let result: Row[] | number;
        try {
          result = run(db, cellWriters(db, write.table));
        } catch (error) {
          throw namingForeignKey(error, write, db);
        }
        const found = typeof result === "number" ? result : result.length;
        checkSingle(write, found);
        // A trigger that stores a new row elsewhere may give none back.
        const count = write.kind === "insert" ? write.rows.length : found;
        if (typeof result === "number") return { count };
        return { count, rows: result.map(rowDecoder(columnsFragment(write.table), encoding)) };
      }),
  });
}

interface Work {
  readonly text: string;
  /** Gives the raw rows if they are wanted, and otherwise their count. */
  run(db: Database.Database, writers: Writers): Row[] | number;
}

/** A row at a time, which costs no round trips here, and gives the stored rows in order. */
function insertion(write: Insert): Work {
  const runs = insertRuns(write);
  const textFor = (columns: readonly Column[]): string =>
    `INSERT INTO ${dialect.table(write.table)} ${columns.length > 0 ? valuesClause(columns, 1, dialect) : "DEFAULT VALUES"}${returning(write)}`;
  return {
    text: textFor(runs[0]?.columns ?? []),
    run(db, writers) {
      const stored: Row[] = [];
      for (const { columns, rows } of runs) {
        const statement = db.prepare(textFor(columns));
        const cellsOf = columns.map((column) => writers.get(column) as (value: unknown) => Cell);
        for (const row of rows) {
          const cells = row.map((value, i) => cellsOf[i](value));
          if (write.returning) stored.push(...(statement.raw().all(cells) as Row[]));
          else statement.run(cells);
        }
      }
      return write.returning ? stored : write.rows.length;
    },
  };
}

function change(write: Update | Delete): Work {
  const { table } = write;
  const usual = changeStatement(write, undefined);
  return {
    text: usual.text,
    run(db, writers) {
      const stores = table.columns.map((column) => {
        const [read, toCell] = [operand(column.type), writers.get(column) as (value: unknown) => Cell];
        return (cell: Cell) => (cell === null || column.type.kind === "array" ? cell : toCell(read(cell)));
      });
      db.function("setwise_store", { safeIntegers: true }, (slot: bigint, cell: Cell) => stores[Number(slot)](cell));
      const comparisons = table.columns.map(({ type }) => {
        const read = withNull({ type, nullable: true }, reader(type));
        return (stored: Cell, cell: Cell) => {
          const value = read(cell);
          return Number(value !== undefined && isUnchanged(type, read(stored), value));
        };
      });
      db.function("setwise_unchanged", { safeIntegers: true }, (slot: bigint, stored: Cell, cell: Cell) =>
        comparisons[Number(slot)](stored, cell),
      );
      const isView = db.prepare("SELECT 1 FROM pragma_table_list(?) WHERE type = 'view'").get(table.name);
      const { text, values } = isView ? viewStatement(write) : usual;
      if (write.kind === "update" && write.returning) return db.prepare(text).raw().all(values) as Row[];
      // SQLite does not count the rows that a view's triggers take.
      return isView
        ? db.prepare(`${text} RETURNING 1`).pluck().all(values).length
        : db.prepare(text).run(values).changes;
    },
  };
}

const FORMS: ChangeForms = {
  input: ({ columns, rows }, writer) =>
    cellRows(
      columns.map(({ type }, i) => rows.map((row) => canonical(row[i], type))),
      writer,
      columns.map(({ name }) => dialect.quote(name)),
    ),
  assigned({ column, value }, stored, writer) {
    const [slot, sql] = [column.table.columns.indexOf(column), writer.value(value)];
    // The stored cell is not passed through JavaScript, which would mend text that is not UTF-8.
    return `iif(setwise_unchanged(${slot}, ${stored}, ${sql}), ${stored}, setwise_store(${slot}, ${sql}))`;
  },
};

/** SQLite forgets a view's alias, so its own name stands for it, unless a user's SQL could mean another row by that. */
function viewStatement(write: Update | Delete): SqlStatement {
  const exprs = [...write.where, ...(write.kind === "update" ? write.set.map(({ value }) => value) : [])];
  const hasSql = exprs.some((expr) => someNode(expr, ({ kind }) => kind === "sql"));
  return changeStatement(write, hasSql ? undefined : dialect.quote(write.table.name));
}

function changeStatement(write: Update | Delete, alias: string | undefined): SqlStatement {
  return renderChange(write, dialect, { ...FORMS, alias }, ({ table, alias, input, set, where }) => {
    const target = `${table} AS ${alias}`;
    if (write.kind === "delete") {
      if (!input) return `DELETE FROM ${target}${where}`;
      const id = (prefix: string): string => outputs({ columns: write.table.id }, dialect, prefix);
      return `DELETE FROM ${table} WHERE (${id("")}) IN (SELECT ${id(`${alias}.`)} FROM ${input}, ${target}${where})`;
    }
    // With a FROM, every new value is found before any is stored, so no subquery sees a changed row.
    const exprs = [...write.where, ...write.set.map(({ value }) => value)];
    const from =
      input ??
      (exprs.some((expr) => tablesIn(expr).length > 0 || readsAny(expr, [write.table])) ? "(SELECT 1)" : undefined);
    return `UPDATE ${target} SET ${assignments(set)}${from ? ` FROM ${from}` : ""}${where}${returning(write)}`;
  });
}

function returning(write: Insert | Update): string {
  return write.returning ? ` RETURNING ${outputs(write.table, dialect)}` : "";
}
