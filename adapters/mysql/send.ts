import type { ResultSetHeader } from "mysql2";
import { SetwiseError } from "../../src/errors.js";
import type { Row } from "../../src/plan/evaluate.js";
import type { Expr } from "../../src/plan/query.js";
import { columnDetails, storedName, type Table, tableDetails } from "../../src/plan/table.js";
import { columnsFragment } from "../../src/source/columns-fragment.js";
import type { Dialect } from "../../src/source/dialect.js";
import type { SqlStatement } from "../../src/source/sql-text.js";
import { renderFragment } from "../../src/sql/compiler/render.js";
import { type Client, execute, query } from "./driver.js";

const DATA_TRUNCATED = 1265;

/** Runs a statement that writes. Even in strict mode the server rounds a decimal with only a note, so that fails it. */
export async function send(client: Client, statement: SqlStatement, table: Table): Promise<Row[] | ResultSetHeader> {
  const result = await execute(client, statement);
  if (!Array.isArray(result) && result.warningStatus === 0) return result;
  const note = (await query(client.connection, "SHOW WARNINGS")).find(([, code]) => Number(code) === DATA_TRUNCATED);
  if (!note) return result;
  const column = table.columns.find((each) => String(note[2]).includes(`'${storedName(each)}'`));
  const message = `Table "${table.name}" cannot hold a value exactly: ${note[2]}.`;
  throw new SetwiseError("invalid_value", message, { ...tableDetails(table), ...columnDetails(column) });
}

/** Whole raw rows as they are now, whatever the transaction's snapshot holds. */
export async function lockedRows(
  client: Client,
  table: Table,
  where: readonly Expr[],
  dialect: Dialect,
): Promise<Row[]> {
  const { query: all, select } = columnsFragment(table);
  const { text, values } = renderFragment({ query: { ...all, where }, select }, dialect);
  return (await execute(client, { text: `${text} FOR UPDATE`, values })) as Row[];
}
