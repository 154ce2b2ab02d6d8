import type Database from "better-sqlite3";
import { messageOf } from "../../src/errors.js";
import { storedName } from "../../src/plan/table.js";
import type { Write } from "../../src/plan/write.js";
import { violation } from "../../src/source/write-errors.js";
import type { Failure } from "../../src/sql/store.js";
import { foldName } from "./affinity.js";

const FOREIGN_KEY = "FOREIGN KEY constraint failed";
const NAME = /(?:"(?:[^"]|"")+"|\[[^\]]+\]|`[^`]+`|[\p{L}\d_$]+)/u.source;
/** A named foreign key of a table, and its first column; or one of a column, and that column. */
const NAMED_KEY = new RegExp(
  String.raw`CONSTRAINT\s+(?<own>${NAME})\s+FOREIGN\s+KEY\s*\(\s*(?<first>${NAME})|[(,]\s*(?<column>${NAME})(?:[^,()]|\([^()]*\))*?CONSTRAINT\s+(?<inline>${NAME})\s+REFERENCES`,
  "giu",
);

/** SQLite says which rule a write broke only in its message. A check with no name is named by its expression. */
export function brokenRule(error: unknown): Failure | undefined {
  const message = messageOf(error);
  if (message === FOREIGN_KEY) return { kind: "violation", rule: "foreignKey" };
  const [, rule, subject = ""] = /^(UNIQUE|NOT NULL|CHECK) constraint failed: (.*)$/s.exec(message) ?? [];
  if (rule === "CHECK") return { kind: "violation", rule: "check", constraint: subject };
  const index = /^index '(.*)'$/s.exec(subject)?.[1];
  if (index !== undefined) return { kind: "duplicate", constraint: index, columns: [] };
  const place = rule ? subject : /^cannot store \w+ value in \w+ column (.*)$/s.exec(message)?.[1];
  const [, table, column] = /^(.*?)\.(.*)$/s.exec(place ?? "") ?? [];
  if (column === undefined) return message === "datatype mismatch" ? { kind: "violation", rule: "type" } : undefined;
  if (rule === "UNIQUE") return { kind: "duplicate", table, columns: column.split(`, ${table}.`) };
  return { kind: "violation", rule: rule ? "notNull" : "type", table, column };
}

interface ForeignKey {
  readonly child: string;
  readonly parent: string;
  /** Names as JSON. Those of the parent are null where they are its primary key. */
  readonly from: string;
  readonly to: string;
  readonly onDelete: string;
  readonly sql: string;
}

/** SQLite does not say which foreign key a write broke. This names those that it can have. Other errors pass. */
export function namingForeignKey(error: unknown, write: Write, db: Database.Database): unknown {
  if (messageOf(error) !== FOREIGN_KEY) return error;
  const keys = db
    .prepare<[], ForeignKey>(
      `SELECT s.name AS child, k."table" AS parent, json_group_array(k."from") AS "from", json_group_array(k."to") AS "to",
         k.on_delete AS onDelete, s.sql
       FROM sqlite_schema s, pragma_foreign_key_list(s.name) k WHERE s.type = 'table' GROUP BY s.name, k.id`,
    )
    .all()
    .filter((key) => mayBreak(write, key));
  if (keys.length === 0) return error;
  const reason = keys.map(({ child, from, parent }) => `${child} (${namesIn(from).join(", ")}) REFERENCES ${parent}`);
  const [key] = keys.length === 1 ? keys : [];
  const [column, ...others] = key && write.kind !== "delete" && isTable(write, key.child) ? namesIn(key.from) : [];
  const names = { constraint: key && nameOf(key), column: others.length === 0 ? column : undefined };
  return violation(write.table, { rule: "foreignKey", ...names, reason: reason.join(", or ") }, error);
}

function mayBreak(write: Write, { child, parent, from, to, onDelete }: ForeignKey): boolean {
  if (write.kind === "delete") return isTable(write, parent) && onDelete !== "CASCADE" && onDelete !== "SET NULL";
  if (write.kind === "insert") return isTable(write, child);
  const assigned = write.set.map(({ column }) => foldName(storedName(column)));
  const isAssigned = (names: string): boolean => namesIn(names).some((name) => assigned.includes(foldName(name)));
  return (isTable(write, child) && isAssigned(from)) || (isTable(write, parent) && isAssigned(to));
}

function isTable({ table }: Write, name: string): boolean {
  return foldName(name) === foldName(table.name);
}

function namesIn(json: string): string[] {
  return (JSON.parse(json) as (string | null)[]).filter((name) => name !== null);
}

/** Only the table's definition holds the name. */
function nameOf({ sql, from }: ForeignKey): string | undefined {
  const unquoted = (name: string): string => (/^["[`]/.test(name) ? name.slice(1, -1).replaceAll('""', '"') : name);
  const names = [...sql.matchAll(NAMED_KEY)]
    .map(({ groups = {} }) => [groups.own ?? groups.inline, groups.first ?? groups.column].map(unquoted))
    .filter(([, column]) => foldName(column) === foldName(namesIn(from)[0]));
  return names.length === 1 ? names[0][0] : undefined;
}
