import { messageOf } from "../../src/errors.js";
import { type Introspect, leftOut } from "../../src/source/description.js";
import { doubleQuoted } from "../../src/sql/compiler/names.js";
import { exactType, foreignKeysOf, introspectSql, type ListedTable, type Listing } from "../../src/sql/introspect.js";
import type { Ask } from "../../src/sql/schema.js";
import { BIGINT, BOOLEAN, FLOAT, INT, TEXT, TIMESTAMP, type Type } from "../../src/values/types.js";
import { type Affinity, affinityOf, foldName } from "./affinity.js";
import { sqlite } from "./index.js";
import { schemaForms } from "./schema.js";

const TABLES = `SELECT name, wr FROM pragma_table_list
  WHERE schema = 'main' AND type <> 'shadow' AND name NOT LIKE 'sqlite\\_%' ESCAPE '\\' ORDER BY name`;
/** A hidden column of kind 1 is a virtual table's own; the other kinds are generated. */
const COLUMNS = `SELECT name, type, pk, hidden > 1 OR upper(coalesce(dflt_value, 'NULL')) <> 'NULL'
  FROM pragma_table_xinfo(?) WHERE hidden <> 1 ORDER BY cid`;
const FOREIGN_KEYS = `SELECT id, seq, "from", "table", "to" FROM pragma_foreign_key_list(?) ORDER BY id, seq`;

const BYTES: Type = { kind: "bytes" };
const DECIMAL: Type = { kind: "decimal" };

/** What a declared type means to people, where that is more than its affinity. */
const MEANT: readonly (readonly [RegExp, readonly Type[]])[] = [
  [/^BOOL/i, [BOOLEAN]],
  [/^(DATETIME|TIMESTAMP)/i, [TIMESTAMP]],
  [/^DATE$/i, [{ kind: "date" }, TIMESTAMP]],
  [/^(UUID|GUID)$/i, [{ kind: "uuid" }]],
  [/^JSON/i, [{ kind: "json" }]],
  [/^MONEY/i, [DECIMAL]],
  [/BLOB/i, [BYTES]],
];
/** Any column can hold anything, so its values have the last word. */
const HELD: Readonly<Record<Affinity, readonly Type[]>> = {
  integer: [INT, BIGINT, FLOAT, TEXT, BYTES],
  real: [FLOAT, TEXT, BYTES],
  text: [TEXT, BYTES],
  blob: [TEXT, INT, BIGINT, FLOAT, BYTES],
  numeric: [TEXT, INT, BIGINT, FLOAT, BYTES],
};

export const introspect: Introspect = (request) =>
  introspectSql(
    sqlite(request.address),
    schemaForms(() => request.address),
    list,
    request,
  );

async function list(ask: Ask): Promise<Listing> {
  const tables: ListedTable[] = [];
  const skipped: string[] = [];
  for (const [name, withoutRowid] of (await ask(TABLES)) as [string, bigint][]) {
    try {
      tables.push(await listed(name, withoutRowid === 0n, ask));
    } catch (error) {
      // A view may name what is gone, and a virtual table a module that this build lacks.
      skipped.push(leftOut(name, messageOf(error)));
    }
  }
  for (const [i, table] of tables.entries()) {
    const rows = (await ask(FOREIGN_KEYS, table.name)) as [bigint, bigint, string, string, string | null][];
    const parts = rows.map(([key, place, column, written, to]) => {
      const target = named(tables, written);
      return {
        key: String(key),
        column: named(table.columns, column)?.name ?? column,
        table: target?.name ?? written,
        schema: target?.schema,
        to: (to === null ? target?.id[Number(place)] : named(target?.columns ?? [], to)?.name) ?? "",
      };
    });
    tables[i] = { ...table, foreignKeys: foreignKeysOf(parts) };
  }
  return { tables, skipped };
}

/** A foreign key keeps its names as they were typed, in any case. */
function named<T extends { readonly name: string }>(all: readonly T[], wanted: string): T | undefined {
  return all.find(({ name }) => foldName(name) === foldName(wanted));
}

async function listed(name: string, hasRowid: boolean, ask: Ask): Promise<ListedTable> {
  const rows = (await ask(COLUMNS, name)) as [name: string, type: string, place: bigint, filled: bigint][];
  const key = rows.filter(([, , place]) => place > 0n).sort((a, b) => Number(a[2] - b[2]));
  const counted = hasRowid && key.length === 1 && foldName(key[0][1]) === "integer" ? key[0][0] : undefined;
  // Any other primary key of a table with a rowid takes nulls, unless it is declared NOT NULL.
  const withNull: string[] = [];
  for (const [column] of hasRowid && counted === undefined ? key : []) {
    const found = await ask(`SELECT 1 FROM ${doubleQuoted(name)} WHERE ${doubleQuoted(column)} IS NULL LIMIT 1`);
    if (found.length > 0) withNull.push(column);
  }
  return {
    name,
    // A dot in a name would be taken for the end of a schema's.
    schema: name.includes(".") ? "main" : undefined,
    id: key.map(([column]) => column),
    columns: rows.map(([column, type, , filled]) => ({
      name: column,
      generated: filled === 1n || column === counted,
      hasNull: withNull.includes(column),
      candidates: () => candidates(type),
    })),
  };
}

function candidates(declared: string): Type[] {
  const exact = /^(NUMERIC|DECIMAL)/i.test(declared) ? [exactType(declared), DECIMAL, FLOAT] : [];
  const wide = /^BIGINT/i.test(declared) ? [BIGINT] : [];
  const meant = MEANT.find(([pattern]) => pattern.test(declared))?.[1] ?? [];
  return [...exact, ...wide, ...meant, ...HELD[affinityOf(declared)]];
}
