import type { Row } from "../plan/evaluate.js";
import { baseTable } from "../plan/query.js";
import { storedName, type Table } from "../plan/table.js";
import { pathReader, valueReader, withNull } from "../values/read.js";
import { type RecordFormat, recordScanner } from "./scan.js";
import type { Fragment } from "./source.js";

const FORMAT: RecordFormat<object> = {
  finder: (column) => pathReader(storedName(column)),
  reader: (column) => withNull(column, valueReader(column.type)),
};

/** The table that a fragment reads. */
export function tableOf(fragment: Fragment): Table {
  return baseTable(fragment.query.from) as Table;
}

/**
 * Turns an object, whose fields have the columns' stored names, into a row of a fragment that selects only columns.
 * Gives undefined if it fails the fragment's conditions. Types that JSON lacks may be given as text.
 * A value that does not fit is an error that names table, column and row, and `place` if that is given.
 */
export function rowReader(fragment: Fragment): (record: object, place?: string) => Row | undefined {
  const scan = recordScanner(fragment, FORMAT);
  return (record, place) => scan(record, () => place ?? `source "${tableOf(fragment).source}"`);
}
