import type { Write, WriteResult } from "../../src/plan/write.js";
import { columnsFragment } from "../../src/source/columns-fragment.js";
import { rowDecoder } from "../../src/source/decode.js";
import type { Dialect } from "../../src/source/dialect.js";
import type { WriteStatement } from "../../src/source/source.js";
import { appliedResult } from "../../src/source/write-errors.js";
import type { Connection } from "../../src/sql/connection.js";
import { readRows } from "../../src/sql/read-rows.js";
import { writeStatement } from "../../src/sql/statements.js";
import type { SqlStore } from "../../src/sql/store.js";
import { type Command, runCommand } from "./command.js";
import type { Client } from "./connection.js";
import { allowsCopy, copyCommand, insertCommand } from "./insert.js";
import { changeStatement } from "./update.js";

export function prepareWrite(write: Write, connection: Connection<Client>, store: SqlStore<Client>): WriteStatement {
  const copy = write.kind === "insert" ? copyCommand(write, store.dialect) : undefined;
  const plain = (dialect: Dialect): Command =>
    write.kind === "insert" ? insertCommand(write, dialect) : changeStatement(write, dialect);
  let command = copy ?? plain(store.dialect);

  async function run(dialect: Dialect, signal: AbortSignal): Promise<WriteResult> {
    if (copy && write.kind === "insert") {
      let allowed = false;
      const asking = { ...allowsCopy(write, dialect), repeatable: true };
      for await (const _ of readRows(connection, asking, signal)) allowed = true;
      if (!allowed) command = plain(dialect);
    }
    const { count, rows } = await runCommand(connection, dialect === store.dialect ? command : plain(dialect), signal);
    if (write.kind === "delete" || !write.returning) return { count };
    return appliedResult(count, () => rows.map(rowDecoder(columnsFragment(write.table), store.encoding)));
  }

  return writeStatement(write, connection, store, { text: () => command.text, run });
}
