import type { TableName } from "../../plan/table.js";

export function doubleQuoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A table's schema, if it has one, and its name. With no schema, a name's first dot sets one apart. */
export function qualified({ name, schema }: TableName, defaultSchema?: string): string[] {
  if (schema !== undefined) return [schema, name];
  const dot = name.indexOf(".");
  if (dot > 0) return [name.slice(0, dot), name.slice(dot + 1)];
  return defaultSchema === undefined ? [name] : [defaultSchema, name];
}
