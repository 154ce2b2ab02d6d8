import { Layout, type Row } from "../plan/evaluate.js";
import { junction } from "../plan/nodes.js";
import { print, printAggregate, printAll } from "../plan/print.js";
import { baseTable, type ColumnRef } from "../plan/query.js";
import type { Column, Table } from "../plan/table.js";
import { distinctColumns, freeColumns, inputExpressions } from "../plan/walk.js";
import { OPERATORS } from "../values/operators.js";
import type { Reader } from "../values/read.js";
import { type Capabilities, supporting, UNLIMITED } from "./capabilities.js";
import type { Fragment } from "./source.js";
import { rowId, typeMismatch } from "./type-mismatch.js";

// For sources that go through their records in this process.

export function scanCapabilities(scans: boolean): Capabilities {
  const chunk = { ...UNLIMITED, maxCount: 1_000_000 };
  return { operators: supporting(OPERATORS), keys: { list: UNLIMITED, chunk, concurrency: 1, scans } };
}

/** What a source can do in the conditions and values of a write. */
export function forWrites(can: Capabilities): Capabilities {
  return can.writes?.local ? { ...scanCapabilities(false), writes: can.writes } : can;
}

export interface RecordFormat<R> {
  /** Finds a column's raw value in a record. */
  finder(column: Column): (record: R) => unknown;
  /** Converts a raw value, absent ones included. */
  reader(column: Column): Reader;
}

export function scannedTable({ query }: Fragment): Table {
  return baseTable(query.from) as Table;
}

export function describeScan({ query, select }: Fragment, subject: string): string {
  const { from } = query;
  const where = query.where.length > 0 ? ` where ${print(junction("and", query.where))}` : "";
  if (from.kind !== "group")
    return `scan ${subject} (${select.map((expr) => (expr as ColumnRef).name).join(", ")})${where}`;
  const columns = distinctColumns(inputExpressions(from).flatMap(freeColumns));
  const by = from.keys.length > 0 ? ` by ${printAll(from.keys)}` : "";
  const results = from.aggregates.map(printAggregate).join(", ") || "group";
  return `${describeScan({ query: from.input, select: columns }, subject)}, then ${results}${by}${where}`;
}

/**
 * Gives a record's row, or undefined if it fails the fragment's conditions.
 * Columns that no condition needs are converted only for the records that pass.
 */
export function recordScanner<R>(
  fragment: Fragment,
  format: RecordFormat<R>,
): (record: R, at: () => string) => Row | undefined {
  const { id } = scannedTable(fragment);
  const tested = distinctColumns(fragment.query.where.flatMap(freeColumns));
  const passes = new Layout(tested).compile(junction("and", fragment.query.where));

  function rowReader(refs: readonly ColumnRef[]): (record: R, at: () => string) => Row {
    const columns = refs.map((ref) => ref.column as Column);
    const finders = columns.map((column) => format.finder(column));
    const readers = columns.map((column) => format.reader(column));
    return (record, at) => {
      const row: Row = [];
      for (let i = 0; i < columns.length; i++) {
        const value = readers[i](finders[i](record));
        if (value === undefined) {
          const ids = id.map((column) => format.reader(column)(format.finder(column)(record)));
          throw typeMismatch(columns[i], { raw: finders[i](record) }, { row: rowId(ids), at: at() });
        }
        row.push(value);
      }
      return row;
    };
  }

  const readSelected = rowReader(fragment.select as readonly ColumnRef[]);
  if (fragment.query.where.length === 0) return readSelected;
  const readTested = rowReader(tested);
  return (record, at) => (passes(readTested(record, at)) === true ? readSelected(record, at) : undefined);
}
