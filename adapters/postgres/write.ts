import type pg from "pg";
import type { Row } from "../../src/plan/evaluate.js";
import type { Write, WriteResult } from "../../src/plan/write.js";
import { columnsFragment } from "../../src/source/columns-fragment.js";
import { rowDecoder } from "../../src/source/decode.js";
import type { Dialect } from "../../src/source/dialect.js";
import type { WriteStatement } from "../../src/source/source.js";
import { appliedResult, sharedId } from "../../src/source/write-errors.js";
import type { Connection } from "../../src/sql/connection/connection.js";
import { readRows } from "../../src/sql/connection/read-rows.js";
import { writeStatement } from "../../src/sql/connection/statements.js";
import type { SqlStore } from "../../src/sql/store.js";
import { cutTo } from "../../src/values/precision.js";
import { type Command, runCommand } from "./command.js";
import type { Client } from "./connection.js";
import { allowsCopy, copyCommand, insertCommand } from "./insert.js";
import { FULL_PRECISION, precisionsFor } from "./precision.js";
import { type ChangeOptions, changeStatement } from "./update.js";

const SEVERAL_ROWS = "21000";
const NOT_PERMITTED = "42501";
/** A value or a type that a comparison refuses, or a column that the user may write but not read. */
const CANNOT_COMPARE = /^(22|42883|42725|42804|42809|42846|42501)/;

export function prepareWrite(write: Write, connection: Connection<Client>, store: SqlStore<Client>): WriteStatement {
  function commandFor(dialect: Dialect, options: ChangeOptions, mayCopy: boolean): Command {
    if (write.kind !== "insert") return changeStatement(write, dialect, options);
    const { precisions } = options;
    const cut = (row: Row): Row => row.map((value, i) => cutTo(precisions.get(write.table.columns[i]), value));
    const insert = precisions === FULL_PRECISION ? write : { ...write, rows: write.rows.map(cut) };
    return (mayCopy && copyCommand(insert, dialect)) || insertCommand(insert, dialect);
  }
  const usual = commandFor(store.dialect, { precisions: FULL_PRECISION, compares: true }, true);
  let command = usual;

  async function mayCopy(dialect: Dialect, signal: AbortSignal): Promise<boolean> {
    if (write.kind !== "insert" || usual.data === undefined) return true;
    let allowed = false;
    for await (const _ of readRows(connection, { ...allowsCopy(write, dialect), repeatable: true }, signal))
      allowed = true;
    return allowed;
  }

  async function run(dialect: Dialect, signal: AbortSignal): Promise<WriteResult> {
    const precisions = await precisionsFor(write, connection, dialect, signal);
    const copies = await mayCopy(dialect, signal);
    const isUsual = dialect === store.dialect && precisions === FULL_PRECISION && copies;
    command = isUsual ? usual : commandFor(dialect, { precisions, compares: true }, copies);
    const outcome = await runCommand(connection, command, signal).catch((error: unknown) => {
      const { code = "" } = error as pg.DatabaseError;
      if (code === SEVERAL_ROWS && write.kind !== "insert" && write.single) throw sharedId(write.table, [], error);
      // The wide dialect comes first: it may mend the statement with its comparisons in place.
      const isLastTry = dialect !== store.dialect || !store.retryIn?.(error);
      if (write.kind !== "update" || !isLastTry || !CANNOT_COMPARE.test(code)) throw error;
      // A stored value that does not fit its type must still be open to repair.
      const plain = commandFor(dialect, { precisions, compares: false, isRestricted: code === NOT_PERMITTED }, false);
      if (plain.text === command.text) throw error;
      command = plain;
      return runCommand(connection, command, signal);
    });
    // A trigger that stores a new row elsewhere takes it out of the server's count.
    const count = write.kind === "insert" ? write.rows.length : outcome.count;
    if (write.kind === "delete" || !write.returning) return { count };
    return appliedResult(count, () => outcome.rows.map(rowDecoder(columnsFragment(write.table), store.encoding)));
  }

  return writeStatement(write, connection, store, { text: () => command.text, run });
}
