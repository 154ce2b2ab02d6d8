import type { Expr } from "../../src/plan/query.js";
import type { Writer } from "../../src/source/dialect.js";
import { itemType, type Type } from "../../src/values/types.js";
import { key, widen } from "./casts.js";
import { TEXT_SQL } from "./features.js";

/** A stored column as the value that the engine would read from it, whichever SQL type holds it. */
export function column(name: string, { kind }: Type): string {
  switch (kind) {
    case "text":
    case "objectId":
      // The cast drops char(n) padding and citext's rules; a database's default collation is always deterministic.
      return `(${name}::text COLLATE "default")`;
    case "timestamp":
      // The literal takes the column's type, so this is UTC with or without a zone, in any session.
      return `date_trunc('milliseconds', timestamp 'epoch' + (${name} + interval '0' - '1970-01-01T00:00:00Z'))`;
    case "float":
      return `(CASE WHEN pg_typeof(${name}) = 'real'::regtype THEN ${name}::text::float8 ELSE ${name}::float8 END)`;
    case "decimal":
      return `${name}::numeric`;
    case "date":
    case "uuid":
      return `${name}::${kind}`;
    case "json":
      return `NULLIF(${name}::jsonb, 'null')`;
    default:
      return name;
  }
}

export function output(name: string, type: Type): string {
  const { kind } = itemType(type);
  if (kind !== "text" && kind !== "objectId") return name;
  return type.kind === "array" ? `${name}::text[]` : `${name}::text`;
}

/** In a UTF-8 database, the "C" collation is the order of code points. */
export function sortable(expr: Expr, storeOrder: boolean, writer: Writer): string {
  if (expr.type.kind !== "text" && expr.type.kind !== "objectId") return writer.value(expr);
  const stored = writer.stored(expr);
  if (storeOrder) return stored ? `${stored}::text` : writer.value(expr);
  return `(${stored ? `${stored}::text` : writer.value(expr)} ${TEXT_SQL.order}`;
}

export function someItem(array: Expr, test: (item: string) => string, writer: Writer): string {
  const conversion = array.kind === "call" ? array : undefined;
  const held = conversion?.args[0] ?? array;
  const [items, item] = [writer.value(held), column("items.item", itemType(held.type))];
  const to = itemType(array.type);
  const converted = !conversion ? item : conversion.op === "key" ? key(item, to, writer) : widen(item, to);
  const found = `EXISTS (SELECT 1 FROM unnest(${items}) items(item) WHERE ${test(converted)})`;
  return held.nullable ? `(CASE WHEN ${items} IS NOT NULL THEN ${found} END)` : `(${found})`;
}
