import type { ResultSetHeader } from "mysql2";
import { SetwiseError } from "../../src/errors.js";
import type { Row } from "../../src/plan/evaluate.js";
import { call, literal } from "../../src/plan/nodes.js";
import { storedColumn } from "../../src/plan/query.js";
import { type Table, tableDetails } from "../../src/plan/table.js";
import { type Insert, TARGET_ROW } from "../../src/plan/write.js";
import { keyBytes } from "../../src/source/capabilities.js";
import type { Dialect } from "../../src/source/dialect.js";
import type { SqlStatement } from "../../src/source/sql-text.js";
import { outputs } from "../../src/sql/compiler/changes.js";
import { ExpressionWriter } from "../../src/sql/compiler/expression-writer.js";
import { insertRuns, valuesClause } from "../../src/sql/compiler/inserts.js";
import { renderingFor } from "../../src/sql/compiler/render.js";
import { cutTo } from "../../src/values/precision.js";
import { type Client, execute } from "./driver.js";
import { send } from "./send.js";
import { toParameter } from "./values.js";

export const MAX_PARAMETERS = 65_535;
/** Well within the least `max_allowed_packet` that servers have by default. */
const MAX_BYTES = 4 * 2 ** 20;

/** A column that is left to the store goes unnamed: DEFAULT would give an AUTO_INCREMENT column zero. */
export function insertStatements(write: Insert, dialect: Dialect): SqlStatement[] {
  return insertRuns(write).flatMap(({ columns, rows }) => {
    const parts: Row[][] = [];
    let bytes = Number.POSITIVE_INFINITY;
    for (const row of rows) {
      const values = row.map((value, i) => toParameter(value, columns[i].type));
      const size = keyBytes(values);
      if (bytes + size > MAX_BYTES || (parts[parts.length - 1].length + 1) * columns.length > MAX_PARAMETERS) {
        parts.push([]);
        bytes = 0;
      }
      parts[parts.length - 1].push(values);
      bytes += size;
    }
    return parts.map((part) => ({
      text: `INSERT INTO ${dialect.table(write.table)} ${valuesClause(columns, part.length, dialect)}`,
      values: part.flat(),
    }));
  });
}

/** Inserts, and gives the raw rows as stored. */
export async function insertReturning(client: Client, write: Insert, dialect: Dialect): Promise<Row[]> {
  const { table } = write;
  const stored: Row[] = [];
  if (client.isMariaDb) {
    for (const { text, values } of insertStatements(write, dialect))
      stored.push(
        ...((await send(client, { text: `${text} RETURNING ${outputs(table, dialect)}`, values }, table)) as Row[]),
      );
    return stored;
  }
  // MySQL cannot return rows, so each is read back by its id.
  for (const row of write.rows) {
    const [statement] = insertStatements({ ...write, rows: [row] }, dialect);
    const { insertId } = (await send(client, statement, table)) as ResultSetHeader;
    const id = table.id.map((column) => row[table.columns.indexOf(column)]);
    const left = table.id.filter((_, i) => id[i] === undefined);
    if (
      id.length === 0 ||
      left.length > 1 ||
      left.some(({ type }) => !Number(insertId) || !type.kind.endsWith("int"))
    ) {
      const message = `MySQL can give a new row of table "${table.name}" back only by an id that is given or AUTO_INCREMENT. Use default() for the id, or insertMany().`;
      throw new SetwiseError("unsupported", message, tableDetails(table));
    }
    // The driver reads the id as signed, and one that the server makes is never negative.
    const key = id.map((value) => value ?? BigInt.asUintN(64, BigInt(insertId)));
    stored.push(...((await execute(client, selectInserted(table, key, dialect))) as Row[]));
  }
  return stored;
}

/** It takes no lock, which needs a right to change rows. A transaction sees its own inserts without one. */
function selectInserted(table: Table, id: readonly unknown[], dialect: Dialect): SqlStatement {
  const rendering = renderingFor(dialect);
  const writer = new ExpressionWriter(rendering, TARGET_ROW, undefined);
  const order: string[] = [];
  const conditions = table.id.map((column, i) => {
    const { type } = column;
    const ref = storedColumn(TARGET_ROW, column);
    if (type.kind !== "timestamp") return writer.condition(call("eq", [ref, literal(id[i], type)]));
    // The column may have cut the value. Of the values that it could then hold, the finest is the new row's.
    order.push(`${writer.stored(ref)} DESC`);
    const cuts = [3, 2, 1, 0].map((digits) => writer.value(literal(cutTo(digits, id[i]), type)));
    return `${writer.stored(ref)} IN (${cuts.join(", ")})`;
  });
  const from = `${dialect.table(table)} ${writer.alias} WHERE ${conditions.join(" AND ")}`;
  const text = `SELECT ${outputs(table, dialect, `${writer.alias}.`)} FROM ${from}${order.length > 0 ? ` ORDER BY ${order.join(", ")}` : ""} LIMIT 1`;
  return rendering.parameters.finish(text, dialect.placeholder);
}
