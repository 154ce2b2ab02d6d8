import { type Column, storedName } from "../../src/plan/table.js";
import { TARGET_ROW, type Update } from "../../src/plan/write.js";
import type { Dialect, Writer } from "../../src/source/dialect.js";
import { isUnchanged } from "../../src/source/unchanged.js";
import { renderChange } from "../../src/sql/compiler/changes.js";
import type { Type } from "../../src/values/types.js";
import { bytesOf, column as readForm, utf8 } from "./columns.js";
import { type Client, driver } from "./driver.js";
import { reader } from "./values.js";

// An update leaves a column as it is stored if that already reads as the new value. Only some types lose anything in
// reading: microseconds, a FLOAT's seventh digit, capitals in a uuid, and the spelling of JSON.

const WITH_MILLISECONDS = "2031-03-09 23:59:59.999".length;

/** The stored texts of a JSON column that read as the value which it is given. */
export interface Spellings {
  readonly texts: readonly string[];
  /** Whether the server keeps it in binary, with types such as DECIMAL that its text does not show. */
  readonly isBinary: boolean;
}

/** `next`, which stores `value`, or else the stored value if that reads the same. */
export function unlessUnchanged(stored: string, type: Type, value: () => string, next: string): string {
  switch (type.kind) {
    case "timestamp":
      // As text, since calculating with a zero date would fail the statement.
      return `IF(${bytesOf(`LEFT(${stored}, ${WITH_MILLISECONDS})`)} = ${bytesOf(`LEFT(CAST(${value()} AS DATETIME(6)), ${WITH_MILLISECONDS})`)}, ${stored}, ${next})`;
    case "float":
      // As text, since a DECIMAL beside a DOUBLE would become one. Adding 0 shows all of a FLOAT's digits.
      return `IF(${readForm(stored, type)} = ${value()}, CAST(${stored} + 0 AS CHAR), CAST(${value()} AS CHAR))`;
    case "uuid":
    case "objectId":
      // Capitals in a column that minds case cannot be read, so they are replaced.
      return `IF(${stored} = LOWER(${stored}) AND ${readForm(stored, type)} = ${value()}, ${utf8(stored)}, ${next})`;
    default:
      return next;
  }
}

export function unlessSpelled(stored: string, { texts, isBinary }: Spellings, next: string, writer: Writer): string {
  if (texts.length === 0) return next;
  const among = texts.map((text) => bytesOf(writer.bind(text))).join(", ");
  return `IF(${bytesOf(stored)} IN (${among}), ${stored}, ${isBinary ? `CAST(${next} AS JSON)` : next})`;
}

/**
 * The servers cannot compare JSON as it is read, so this reads it from the rows that an update is about to change, and
 * locks them. It holds only the texts that it gives.
 */
export async function findSpellings(
  client: Client,
  { set, ...write }: Update,
  dialect: Dialect,
): Promise<Map<Column, Spellings>> {
  const given = set.flatMap(({ column, value }) =>
    value.kind === "literal" && (column.type.kind === "json" || column.type.kind === "array")
      ? [{ column, value: value.value, read: reader(column.type), texts: new Set<string>(), isBinary: false }]
      : [],
  );
  if (given.length === 0) return new Map();
  const outputs = given.map(({ column }) => {
    const name = `t${TARGET_ROW}.${dialect.quote(storedName(column))}`;
    // JSON_ARRAY takes a text column's value for a string, whatever it holds.
    return `${utf8(name)}, ${client.isMariaDb ? "FALSE" : `JSON_TYPE(JSON_EXTRACT(JSON_ARRAY(${name}), '$[0]')) <> 'STRING'`}`;
  });
  const statement = renderChange(
    { ...write, set: [] },
    dialect,
    { assigned: () => "" },
    ({ table, alias, where }) => `SELECT ${outputs.join(", ")} FROM ${table} ${alias}${where} FOR UPDATE`,
  );
  function row(cells: unknown[]): void {
    for (const [i, each] of given.entries()) {
      const text = cells[2 * i] as string | null;
      if (text === null || !isUnchanged(each.column.type, each.read(text), each.value)) continue;
      each.texts.add(text);
      each.isBinary ||= Number(cells[2 * i + 1]) === 1;
    }
  }
  await new Promise<void>((resolve, reject) =>
    driver.start(client, statement, { row, done: (error) => (error ? reject(error) : resolve()) }),
  );
  return new Map(given.map(({ column, texts, isBinary }) => [column, { texts: [...texts], isBinary }]));
}
