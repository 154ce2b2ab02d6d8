import { messageOf } from "../errors.js";
import type { Row } from "../plan/evaluate.js";
import { isName, namedTable, type Table } from "../plan/table.js";
import {
  type ForeignKey,
  type FoundColumn,
  type FoundStore,
  type FoundTable,
  type IntrospectRequest,
  leftOut,
} from "../source/description.js";
import type { Dialect } from "../source/dialect.js";
import { Fits } from "../source/inference.js";
import type { Source } from "../source/source.js";
import type { RunSql, SqlBatch } from "../source/sql-text.js";
import { BIGINT, BOOLEAN, FLOAT, INT, isComparable, TIMESTAMP, type Type } from "../values/types.js";
import { type Ask, type CatalogColumn, type CatalogTable, type SchemaForms, wholeIndexes } from "./schema.js";

const SAMPLE = 10_000;
const TABLES_AT_ONCE = 4;

interface ListedColumn {
  readonly name: string;
  readonly generated: boolean;
  /** Whether it holds a null, though its declaration implies none. */
  readonly hasNull?: boolean;
  /** The types that might read it, the best first. Where there are several, its values decide. */
  candidates(described: CatalogColumn): readonly Type[];
  /** Whether the type that was chosen only stands in for one that Setwise lacks. */
  standsIn?(type: Type, declared: string): boolean;
}

/** What a catalogue says of a table beyond `SchemaForms.describe`. */
export interface ListedTable extends Pick<FoundTable, "name" | "schema" | "id" | "foreignKeys"> {
  /** In the table's order. */
  readonly columns: readonly ListedColumn[];
}

export interface Listing {
  readonly tables: readonly ListedTable[];
  readonly skipped?: readonly string[];
}

/** Describes the tables that `list` finds. If that fails, the source is closed. */
export async function introspectSql(
  source: Source,
  forms: SchemaForms,
  list: (ask: Ask) => Promise<Listing>,
  { name, signal, sample = SAMPLE }: IntrospectRequest,
): Promise<FoundStore> {
  const [runSql, dialect] = [source.runSql as RunSql, source.dialect as Dialect];
  const run = (text: string, values: unknown[] = []): AsyncIterable<SqlBatch> =>
    runSql({ text, values, source: name, writes: false }, signal);
  const ask: Ask = async (text, ...values) => {
    const rows: Row[] = [];
    for await (const batch of run(text, values)) rows.push(...batch.rows);
    return rows;
  };

  function selecting(table: Table, names: readonly string[], limit: number): string {
    // mysql2 refuses a result with a column named like a private member of objects, such as `__proto__`.
    const outputs = names.map((each, i) => `${dialect.quote(each)} AS c${i}`);
    return `SELECT ${outputs.join(", ")} FROM ${dialect.table(table)} LIMIT ${limit}`;
  }

  /** Fails if the user may not read these columns. A catalog may also list what the user can only write. */
  async function checkPrivilege(table: Table, names: readonly string[]): Promise<void> {
    if (!forms.isDenied || names.length === 0) return;
    await ask(selecting(table, names, 0)).catch((error: unknown) => forms.isDenied?.(error) && Promise.reject(error));
  }

  /** For each column, the candidates that read a sample of its values. */
  async function narrow(table: Table, choices: ReadonlyMap<string, readonly Type[]>): Promise<Map<string, Type[]>> {
    const names = [...choices.keys()];
    const fits: Fits<never>[] = [];
    for await (const { columns, rows } of run(selecting(table, names, sample))) {
      for (const row of rows) {
        row.forEach((raw, i) => {
          fits[i] ??= new Fits(choices.get(names[i]) ?? [], (type) => columns[i].reader(type));
          if (raw !== null) fits[i].add(raw as never);
        });
      }
    }
    return new Map(fits.map(({ types }, i) => [names[i], types]));
  }

  async function describe(listed: ListedTable): Promise<FoundTable | string> {
    const table = { ...namedTable({ source: name, location: source.location }, listed.name), schema: listed.schema };
    const described = isName(listed.name) && (await forms.describe(table, ask));
    if (!described) return leftOut(listed.name, "its name does not find it");
    const columns = new Map(described.columns.map((column) => [column.name, column]));
    const choices = new Map(
      listed.columns.map(({ name: column, candidates }) => {
        const found = isName(column) && columns.get(column);
        return [column, found ? candidates(found) : []];
      }),
    );
    await checkPrivilege(
      table,
      [...choices].flatMap(([column, types]) => (types.length > 0 ? column : [])),
    );
    const open = new Map([...choices].filter(([, types]) => types.length > 1));
    const narrowed = open.size > 0 ? await narrow(table, open) : [];
    return foundTable(listed, described, new Map([...choices, ...narrowed]), choices);
  }

  try {
    const { tables, skipped = [] } = await list(ask);
    const results: (FoundTable | string)[] = [];
    for (let i = 0; i < tables.length; i += TABLES_AT_ONCE) {
      const some = tables.slice(i, i + TABLES_AT_ONCE);
      // One broken view must not cost the whole model.
      const attempts = some.map((table) => describe(table).catch((error) => leftOut(table.name, messageOf(error))));
      results.push(...(await Promise.all(attempts)));
      signal.throwIfAborted();
    }
    return {
      source,
      tables: results.filter((result) => typeof result !== "string"),
      skipped: [...skipped, ...results.filter((result) => typeof result === "string")],
    };
  } catch (error) {
    await source.close();
    throw error;
  }
}

type Choices = ReadonlyMap<string, readonly Type[]>;

function foundTable(listed: ListedTable, described: CatalogTable, left: Choices, all: Choices): FoundTable {
  const { isView, indexes } = described;
  const notes = isView ? ["A view."] : [];
  const unique = wholeIndexes(indexes).flatMap((index) =>
    index.unique && index.columns.length === 1 ? index.columns : [],
  );
  const columns = listed.columns.flatMap(({ name, generated, hasNull, standsIn }): FoundColumn[] => {
    const column = described.columns.find((each) => each.name === name);
    const [type] = left.get(name) ?? [];
    const declared = column?.type || "untyped";
    if (!column || !type) {
      const reason = all.get(name)?.length ? "no one type reads its sampled values" : `no type reads ${declared}`;
      notes.push(leftOut(name, isName(name) ? reason : "its name cannot be used"));
      return [];
    }
    const lack = standsIn?.(type, declared) ? `Setwise has no type for ${declared}.` : undefined;
    const note =
      type === all.get(name)?.[0] ? lack : `Typed from a sample of its values; the store has it as ${declared}.`;
    const nullable = isView || hasNull || (column.nullable && !listed.id.includes(name));
    return [
      {
        name,
        type,
        nullable,
        generated: generated && !isView,
        unique: isComparable(type) && unique.includes(name),
        note,
      },
    ];
  });
  const hasId = listed.id.every((part) =>
    columns.some(({ name, type, nullable }) => name === part && isComparable(type) && (isView || !nullable)),
  );
  if (!isView && (!hasId || listed.id.length === 0)) notes.push("It has no primary key that could be its id.");
  return { ...listed, columns, id: hasId ? listed.id : [], notes };
}

/** The exact type that a declaration such as `bigint` or `numeric(10,2)` would have, if it is one of numbers. */
export function exactType(declared: string): Type {
  const [decimal, digits, scale = "0"] = /^(?:numeric|decimal)(?:\s*\((\d+)(?:,\s*(-?\d+))?\))?/i.exec(declared) ?? [];
  if (!decimal) return /^bigint/i.test(declared) ? BIGINT : INT;
  if (digits === undefined) return { kind: "decimal" };
  return Number(scale) > 0
    ? { kind: "decimal", scale: Number(scale) }
    : Number(digits) - Number(scale) > 15
      ? BIGINT
      : INT;
}

/** Every type that a column so declared might have, in an order in which the first that it holds is the right one. */
export function plainTypes(declared: string): Type[] {
  const kinds = ["date", "bytes", "text", "json", "uuid"] as const;
  return [exactType(declared), FLOAT, BOOLEAN, TIMESTAMP, ...kinds.map((kind) => ({ kind }))];
}

/** One column of a foreign key. `key` is the same for all its columns, which come in order. */
export interface KeyPart extends Pick<ForeignKey, "table" | "schema"> {
  readonly key: string;
  readonly column: string;
  readonly to: string;
}

export function foreignKeysOf(parts: readonly KeyPart[]): ForeignKey[] {
  return [...groupBy(parts, ({ key }) => key).values()].map((group) => ({
    table: group[0].table,
    schema: group[0].schema,
    columns: group.map(({ column }) => column),
    to: group.map(({ to }) => to),
  }));
}

export function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
