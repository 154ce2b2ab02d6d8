import type { Row } from "../plan/evaluate.js";
import { type Expr, originOf } from "../plan/query.js";
import { wideInt } from "../values/numbers.js";
import { type Reader, withNull } from "../values/read.js";
import { BIGINT, type Type } from "../values/types.js";
import type { Fragment } from "./source.js";
import { rowId, typeMismatch, unreadable } from "./type-mismatch.js";

/** How a store's results hold values. */
export interface Encoding {
  reader(type: Type): Reader<never>;
  /** Only text needs reading: any other value of a row is null, or has its declared type already. */
  readonly textual?: boolean;
  /** The items of a nested array. */
  items(raw: unknown): readonly unknown[];
  /** The values of a nested object, in order. */
  fields(raw: unknown): readonly unknown[];
}

/** Converts a fragment's raw rows to their declared types, in place. */
export function rowDecoder({ query, select }: Fragment, encoding: Encoding): (raw: unknown[]) => Row {
  const readers = select.map((expr) => reader(expr, encoding));
  const isText = select.map(({ type }) => type.kind === "text" && !type.values);
  const isInt = select.map(({ type }) => type.kind === "int");
  const { textual = false } = encoding;
  const isRead = (raw: unknown): boolean => textual && typeof raw !== "string" && raw !== null;
  const id = query.from.kind === "table" ? query.from.table.id : [];
  const idSlots = id.map((column) => select.findIndex((expr) => expr.kind === "column" && expr.column === column));

  function failure(row: unknown[], slot: number): Error {
    const expr = select[slot];
    if (expr.kind !== "column" || !expr.column) return unreadable(expr, row[slot]);
    const ids = idSlots.map((i) => (i < slot || isRead(row[i]) ? row[i] : (readers[i](row[i]) ?? row[i])));
    return typeMismatch(
      expr.column,
      { raw: row[slot], reader: (type) => encoding.reader(type) as Reader },
      { row: rowId(ids) },
    );
  }

  return (row) => {
    for (let slot = 0; slot < readers.length; slot++) {
      const raw = row[slot];
      // Plain text and small integers, the commonest values, need no reader.
      if (
        typeof raw === "string"
          ? isText[slot]
          : isRead(raw) || (isInt[slot] && typeof raw === "number" && raw > 0 && (raw | 0) === raw)
      )
        continue;
      const value = readers[slot](raw);
      if (value === undefined) throw failure(row, slot);
      row[slot] = value;
    }
    // A statement must select something even if the fragment does not.
    if (row.length > readers.length) row.length = readers.length;
    return row;
  };
}

function reader(expr: Expr, encoding: Encoding): Reader {
  return withNull(expr, presentReader(expr, encoding) as Reader);
}

function presentReader(expr: Expr, encoding: Encoding): Reader<never> {
  if (expr.kind === "subquery" && expr.mode === "first") return presentReader(expr.outputs[0], encoding);
  if (expr.kind === "subquery" && expr.mode === "all") {
    const readItem = strictReader(expr.outputs[0], encoding);
    return (raw) => encoding.items(raw).map(readItem);
  }
  if (expr.kind === "shape" && expr.type.kind === "object") {
    const { fields } = expr.type;
    const readers = expr.args.map((arg) => strictReader(arg, encoding));
    return (raw) => {
      const values = encoding.fields(raw);
      const object: Record<string, unknown> = {};
      for (let i = 0; i < fields.length; i++) object[fields[i].name] = readers[i](values[i]);
      return object;
    };
  }
  const read = encoding.reader(expr.type);
  if (expr.type.kind !== "int" || originOf(expr)) return read;
  const readWide = encoding.reader(BIGINT);
  return (raw) => {
    const value = read(raw) ?? readWide(raw);
    return typeof value === "bigint" ? wideInt(value) : value;
  };
}

function strictReader(expr: Expr, encoding: Encoding): Reader {
  const read = reader(expr, encoding);
  return (raw) => {
    const value = read(raw);
    if (value === undefined) throw unreadable(expr, raw);
    return value;
  };
}
