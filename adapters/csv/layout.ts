import { SetwiseError } from "../../src/errors.js";
import {
  type Column,
  columnDetails,
  isImplicitId,
  storedName,
  type Table,
  tableDetails,
} from "../../src/plan/table.js";
import { show } from "../../src/values/write.js";
import { findHeader, findWholeHeader, type Header, looseName } from "./header.js";
import { type CsvTableOptions, columnOptions } from "./options.js";
import type { Cells } from "./records.js";

/** Headers that may be an id under another name, which row numbers must not quietly replace. */
const ID_LIKE = /^id|id$|(key|number|code)$|^(no|nr|num|pk|#)?\.?$/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: DOS programs end a file with Ctrl-Z
const BLANK = /^[\s\x1a]*$/;

export function headerName(column: Column, options: CsvTableOptions): string {
  return columnOptions(options, column).header ?? storedName(column);
}

/** The id column that holds row numbers if the file lacks it. */
export function numberableId(table: Table, { rowNumbers }: CsvTableOptions): Column | undefined {
  const [id] = table.id;
  const fits = table.id.length === 1 && (id.type.kind === "int" || id.type.kind === "bigint");
  if (rowNumbers && !fits) {
    const message = `Table "${table.name}" needs one t.int().id() column to hold its row numbers.`;
    throw new SetwiseError("invalid_model", message, tableDetails(table));
  }
  return (rowNumbers ?? (fits && isImplicitId(id) && table.columns.length > 1 && !table.joined)) ? id : undefined;
}

/** Where a table's columns lie in one file. */
export class Layout {
  readonly header: Header;
  /** The id column, if it holds row numbers. */
  readonly numbered: Column | undefined;
  /** The columns that the file has. */
  readonly present: readonly Column[];
  /** The number of cells up to the last that has a header. */
  readonly named: number;
  readonly #path: string;
  readonly #options: CsvTableOptions;
  readonly #places: ReadonlyMap<Column, readonly number[]>;
  readonly #keepsEmpty: boolean;
  readonly #holdsBlanks: boolean;

  constructor(path: string, sample: string, table: Table, options: CsvTableOptions) {
    const id = numberableId(table, options);
    const needed = table.columns.filter((column) => column !== id);
    const wanted = needed.map((column) => headerName(column, options));
    // A title may hold the other names, so a line that also has the id comes first.
    const withId = id && !options.rowNumbers && findWholeHeader(sample, [headerName(id, options), ...wanted], options);
    const header = withId || findHeader(sample, wanted, options);
    if (!header) throw new Error(`${path} ${BLANK.test(sample) ? "is empty: it needs a" : "has no"} header line.`);
    const { names } = header;
    this.header = header;
    this.#path = path;
    this.#options = options;
    this.#places = placesOf(table.columns, names, options);
    this.named = names.findLastIndex(Boolean) + 1;

    const taken = [...this.#places.values()].flat();
    const others = names.slice(0, this.named).filter((_, i) => !taken.includes(i));
    const hasId = id && (this.#places.get(id)?.length || others.some((name) => ID_LIKE.test(looseName(name))));
    this.numbered = options.rowNumbers || !hasId ? id : undefined;
    const stored = table.columns.filter((column) => column !== this.numbered);
    this.present = stored.filter((column) => this.#places.get(column)?.length === 1);
    if (this.present.length === 0 && stored.length > 0) this.indexOf(stored[0]);

    const canBeEmpty = others.length === 0 && stored.every(({ nullable }) => nullable);
    const isRow = canBeEmpty && (names.length === 1 || !this.numbered);
    this.#keepsEmpty = options.emptyRows ? options.emptyRows === "keep" : isRow;
    this.#holdsBlanks = stored.every(({ nullable, type }) => nullable || type.kind === "text");

    const known = new Set([...names, ...table.columns.map(storedName)]);
    const stray = Object.entries(options.columns ?? {}).find(([name, own]) => !known.has(own.header ?? name));
    if (stray && !known.has(stray[0])) {
      const message = `csv() has options for column "${stray[0]}" of table "${table.name}", but its stored names are: ${table.columns.map(storedName).join(", ")}.`;
      throw new SetwiseError("invalid_model", message, tableDetails(table));
    }
  }

  indexOf(column: Column): number {
    const { names, line } = this.header;
    // An array of embedded documents is not among the table's columns.
    const places = this.#places.get(column) ?? placesOf([column], names, this.#options).get(column) ?? [];
    if (places.length === 1) return places[0];
    const problem = `${places.length === 0 ? "no column" : "more than one column"} ${show(headerName(column, this.#options))}`;
    const isId = places.length === 0 && column.table.id.includes(column);
    const hint = isId ? ' To use row numbers as ids, set the option "rowNumbers".' : "";
    const message = `${this.#path}, line ${line} has ${problem}. Its header is: ${names.join(", ").slice(0, 1000)}.${hint}`;
    throw new SetwiseError("source_failed", message, columnDetails(column));
  }

  /** Whether a record is only a gap between rows. One that the table could have written is a row. */
  isGap(cells: Cells): boolean {
    for (const cell of cells) if (cell !== null && !BLANK.test(cell)) return false;
    if (cells.length < this.named) return true;
    return cells.every((cell) => cell === null) ? !this.#keepsEmpty : !this.#holdsBlanks;
  }
}

/** An exact name wins, and its place is then no loose match for another column. */
function placesOf(
  columns: readonly Column[],
  names: readonly string[],
  options: CsvTableOptions,
): Map<Column, number[]> {
  const wanted = columns.map((column) => headerName(column, options));
  const loose = names.map((name) => (wanted.includes(name) ? undefined : looseName(name)));
  const find = (all: readonly unknown[], name: string): number[] => all.flatMap((each, i) => (each === name ? i : []));
  return new Map(
    wanted.map((name, i) => [columns[i], names.includes(name) ? find(names, name) : find(loose, looseName(name))]),
  );
}
