import type { QueryError } from "mysql2";
import type { Violation } from "../../src/source/write-errors.js";
import type { Failure } from "../../src/sql/store.js";

const RULES: Readonly<Record<number, Violation["rule"]>> = {
  1048: "notNull",
  1216: "foreignKey",
  1217: "foreignKey",
  1263: "notNull",
  1265: "type",
  1292: "type",
  1364: "notNull",
  1366: "type",
  1369: "check",
  1406: "length",
  1451: "foreignKey",
  1452: "foreignKey",
  1526: "check",
  1761: "foreignKey",
  1762: "foreignKey",
  3140: "type",
  3819: "check",
};
/** MariaDB's failed check. MySQL has another error of this number, in another class. */
const CONSTRAINT_FAILED = 4025;

/** The rule that a write broke, other than a unique key. The server gives its names only in the message. */
export function brokenRule(error: unknown): Failure | undefined {
  const { errno = 0, sqlState, message = "" } = (error ?? {}) as QueryError;
  const rule = errno === CONSTRAINT_FAILED && sqlState === "23000" ? "check" : RULES[errno];
  if (!rule) return undefined;
  if (rule !== "check" && rule !== "foreignKey") return { kind: "violation", rule, column: columnIn(message) };
  const [, quoted, plain] = /CONSTRAINT `((?:[^`]|``)*)`|^Check constraint '(.*)' is/s.exec(message) ?? [];
  return { kind: "violation", rule, constraint: quoted?.replaceAll("``", "`") ?? plain };
}

/** The column that a message is about. The message may quote a value before it. */
export function columnIn(message: string): string | undefined {
  const match = /^(?:.* for column|Column|Field) (?:'(.*?)' |(?:`[^`]*`\.)*`([^`]*)` )/s.exec(message);
  return match?.[1] ?? match?.[2];
}

/** The index in the message about a repeated value. MySQL puts the table's name before it, and MariaDB does not. */
export function indexIn(message: string): string | undefined {
  return /.* for key '(?:[^.]*\.)?(.*)'$/s.exec(message)?.[1];
}
