import { Layout, type Row } from "../plan/evaluate.js";
import { junction } from "../plan/nodes.js";
import { print } from "../plan/print.js";
import type { ColumnRef } from "../plan/query.js";
import type { Column, Table } from "../plan/table.js";
import { distinctColumns, freeColumns } from "../plan/walk.js";
import { type Delete, TARGET_ROW, type Update, type Write } from "../plan/write.js";
import { type Hash, tupleHasher } from "../values/keys.js";
import { columnsFragment } from "./columns-fragment.js";
import { type RecordFormat, recordScanner } from "./scan.js";
import { isUnchanged } from "./unchanged.js";
import { duplicate, unsafeInt } from "./write-errors.js";

// Writes, for sources that go through their records in this process.

export function describeWrite(write: Write, subject: string): string {
  if (write.kind === "insert") return `insert ${write.rows.length} into ${subject}`;
  const set = write.kind === "update" ? ` (${write.set.map(({ column }) => column.name).join(", ")})` : "";
  return `${write.kind} ${subject}${set}${write.where.length > 0 ? ` where ${print(junction("and", write.where))}` : ""}`;
}

/** Reads these columns of a record. */
export function columnsReader<R>(
  table: Table,
  columns: readonly Column[],
  format: RecordFormat<R>,
): (record: R, at: () => string) => Row {
  return recordScanner(columnsFragment(table, columns), format) as (record: R, at: () => string) => Row;
}

/** Gives the values that a write assigns to a record, none for a delete, or undefined if it does not match the record. */
export function recordMatcher<R>(
  write: Update | Delete,
  format: RecordFormat<R>,
): (record: R, at: () => string) => Row | undefined {
  const { table, input } = write;
  const set = write.kind === "update" ? write.set : [];
  const assigned = set.map(({ value }) => value);
  const [tested, used] = [write.where, assigned].map((exprs) =>
    distinctColumns(exprs.flatMap(freeColumns)).filter(({ row }) => row === TARGET_ROW),
  );
  const reader = (refs: readonly ColumnRef[]): ReturnType<typeof columnsReader<R>> =>
    columnsReader(
      table,
      refs.map((ref) => ref.column as Column),
      format,
    );
  const [readTested, readUsed] = [reader(tested), reader(used)];
  const passes = new Layout([...tested, ...(input?.columns ?? [])]).compile(junction("and", write.where));
  const valuesOf = new Layout([...used, ...(input?.columns ?? [])]).tuple(assigned);

  const hash = tupleHasher(table.id.map(({ type }) => type));
  const readId = input && columnsReader(table, table.id, format);
  const inputs = new Map(input?.rows.map((row) => [hash(row), row]));
  return (record, at) => {
    const given = readId ? inputs.get(hash(readId(record, at))) : [];
    if (!given || passes([...readTested(record, at), ...given]) !== true) return undefined;
    const values = valuesOf([...readUsed(record, at), ...given]);
    const unsafe = set.find(({ column }, i) => column.type.kind === "int" && typeof values[i] === "bigint");
    if (unsafe) throw unsafeInt(unsafe.column);
    return values;
  };
}

/** Gives the test of whether a record's column already reads as a value. A stored value that does not fit never does. */
export function unchangedIn<R>(column: Column, format: RecordFormat<R>): (record: R, value: unknown) => boolean {
  const [find, read] = [format.finder(column), format.reader(column)];
  return (record, value) => isUnchanged(column.type, read(find(record)), value);
}

/** Finds repeats of one unique key. A key with a null part repeats nothing. */
export class KeyChecker {
  readonly #columns: readonly Column[];
  readonly #hash: (values: readonly unknown[]) => Hash;
  readonly #claimed = new Set<Hash>();

  constructor(columns: readonly Column[]) {
    this.#columns = columns;
    this.#hash = tupleHasher(columns.map(({ type }) => type));
  }

  /** Takes the key of a row that is being written. */
  claim(values: readonly unknown[]): void {
    this.check(values);
    if (!values.includes(null)) this.#claimed.add(this.#hash(values));
  }

  /** Takes the key of a row that stays as it is. */
  check(values: readonly unknown[]): void {
    if (!values.includes(null) && this.#claimed.has(this.#hash(values)))
      throw duplicate(this.#columns[0].table, this.#columns, values);
  }
}
