import iconv from "iconv-lite";
import { SetwiseError } from "../../src/errors.js";
import { type Column, storedName, type Table } from "../../src/plan/table.js";
import { isPlainObject } from "../../src/values/json.js";
import { show } from "../../src/values/write.js";

export type DecimalMark = "." | ",";
export type DateOrder = "dmy" | "mdy" | "ymd";

/** How values are spelled. A column's options override its table's, and those the folder's. */
interface ValueOptions {
  /** The other mark then separates thousands. */
  readonly decimalMark?: DecimalMark | undefined;
  /** For dates such as 03/05/2031. */
  readonly dateOrder?: DateOrder | undefined;
  /** The first of the hundred years that two digits stand for: with 1950, 49 is 2049. */
  readonly firstYear?: number | undefined;
  /** The words for true and for false, in place of the usual ones. */
  readonly booleans?: readonly [string, string] | undefined;
  /** Cells that mean null, beside the empty one. With "", a quoted empty cell does too. */
  readonly nulls?: readonly string[] | undefined;
}

interface FileOptions extends ValueOptions {
  /** Any that iconv-lite knows, for files with no byte order mark. */
  readonly encoding?: string | undefined;
  /** Without it, the comma, semicolon, tab or pipe that shows the table's columns. */
  readonly delimiter?: string | undefined;
  /** The header's line, counted from 1. */
  readonly headerLine?: number | undefined;
  /** Whether spaces around unquoted text are padding. */
  readonly trim?: boolean | undefined;
  /** Whether a row of empty cells is skipped, or kept as a row of nulls. */
  readonly emptyRows?: "skip" | "keep" | undefined;
  /** Whether a row's id is its number, counted from 1, and no column of the file. */
  readonly rowNumbers?: boolean | undefined;
  /** With false, reads do not look for bad or duplicate ids. */
  readonly checkIds?: boolean | undefined;
  /** Refuses every write, with `read_only`. */
  readonly readOnly?: boolean | undefined;
  /** The most characters in one row, with its line end. The default is 16,777,216. */
  readonly maxRecordSize?: number | undefined;
}

/** How one column is named and spelled. It overrides its table's options. */
export interface CsvColumnOptions extends ValueOptions {
  /** The column's name in the header, if that is not its stored name. */
  readonly header?: string | undefined;
}

/** Where one table's rows are, and how they are written. It overrides the folder's options. */
export interface CsvTableOptions extends FileOptions {
  /** The table's file, from the folder. */
  readonly file?: string | undefined;
  /** A pattern for several files, from the folder. Such a table is read-only. */
  readonly glob?: string | undefined;
  /** By stored name. */
  readonly columns?: Readonly<Record<string, CsvColumnOptions>> | undefined;
}

/** For the whole folder. Set only what is not detected, or is detected wrongly. */
export interface CsvOptions extends FileOptions {
  /** How many milliseconds a write waits for another writer of its file. The default is 60,000. */
  readonly lockTimeout?: number | undefined;
  /**
   * How many bytes of parsed columns and indexes are kept between queries. With 0, files are always streamed.
   * The default is 256 MiB, or an eighth of the heap's limit if that is less.
   */
  readonly memory?: number | undefined;
  /** By stored name. */
  readonly tables?: Readonly<Record<string, CsvTableOptions>> | undefined;
}

export type Rule = readonly [expected: string, test: (value: unknown) => boolean];

const isText = (value: unknown): value is string => typeof value === "string" && value !== "";
const oneOf = (...values: unknown[]): Rule => [values.map(show).join(" or "), (value) => values.includes(value)];
const whole = (least: number, most: number): Rule => [
  `a whole number from ${least} to ${most}`,
  (value) => Number.isInteger(value) && (value as number) >= least && (value as number) <= most,
];
const TEXT: Rule = ["text", isText];
const OBJECT: Rule = ["an object", isPlainObject];
export const SWITCH = oneOf(true, false);
export const DECIMAL_MARK = oneOf(".", ",");
export const DELIMITER: Rule = [
  "one character other than a quote or a line end",
  (value) => isText(value) && /^[^"\r\n]$/.test(value),
];

const VALUE_RULES: Record<keyof ValueOptions, Rule> = {
  decimalMark: DECIMAL_MARK,
  dateOrder: oneOf("dmy", "mdy", "ymd"),
  firstYear: whole(1, 9900),
  booleans: [
    "two different words",
    (v) => Array.isArray(v) && v.length === 2 && v.every(isText) && v[0].toLowerCase() !== v[1].toLowerCase(),
  ],
  nulls: ["an array of text", (value) => Array.isArray(value) && value.every((item) => typeof item === "string")],
};

const FILE_RULES: Record<keyof FileOptions, Rule> = {
  ...VALUE_RULES,
  encoding: ["an encoding that iconv-lite knows", (value) => isText(value) && iconv.encodingExists(value)],
  delimiter: DELIMITER,
  headerLine: whole(1, 1_000_000),
  trim: SWITCH,
  emptyRows: oneOf("skip", "keep"),
  rowNumbers: SWITCH,
  checkIds: SWITCH,
  readOnly: SWITCH,
  maxRecordSize: whole(1, 2 ** 28),
};

const FOLDER_RULES: Record<keyof CsvOptions, Rule> = {
  ...FILE_RULES,
  lockTimeout: whole(1, 2 ** 31 - 1),
  memory: whole(0, Number.MAX_SAFE_INTEGER),
  tables: OBJECT,
};

/** What is wrong with some options, if anything. */
export function optionsProblem(options: unknown, rules: Readonly<Record<string, Rule>>, at = ""): string | undefined {
  if (!isPlainObject(options)) return `needs an object of options${at}, not ${show(options)}`;
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name))
      return `has no option ${show(name)}${at}. The options are: ${Object.keys(rules).join(", ")}`;
    const [expected, test] = rules[name];
    if (value !== undefined && !test(value)) return `needs ${expected} as ${name}${at}, not ${show(value)}`;
  }
  return undefined;
}

export function checkOptions(options: CsvOptions): void {
  const refuse = (problem: string | undefined): void => {
    if (problem) throw new SetwiseError("invalid_model", `csv() ${problem}.`);
  };
  refuse(optionsProblem(options, FOLDER_RULES));
  for (const [name, table] of Object.entries(options.tables ?? {})) {
    const at = ` for table "${name}"`;
    refuse(optionsProblem(table, { ...FILE_RULES, file: TEXT, glob: TEXT, columns: OBJECT }, at));
    if (table.file && table.glob) refuse(`takes a file or a glob${at}, not both`);
    for (const [column, own] of Object.entries(table.columns ?? {}))
      refuse(optionsProblem(own, { ...VALUE_RULES, header: TEXT }, ` for column "${column}" of table "${name}"`));
  }
}

export function tableOptions({ tables, ...folder }: CsvOptions, table: Table): CsvTableOptions {
  return { ...folder, ...given(tables, table.name) };
}

export function columnOptions(table: CsvTableOptions, column: Column): CsvColumnOptions {
  return { ...table, ...given(table.columns, storedName(column)) };
}

function given<T extends object>(all: Readonly<Record<string, T>> = {}, name: string): Partial<T> {
  const entries = Object.hasOwn(all, name) ? Object.entries(all[name]) : [];
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as Partial<T>;
}
