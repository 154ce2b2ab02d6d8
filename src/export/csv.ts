import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { numberNotation } from "../../adapters/csv/notations/numbers.js";
import {
  DECIMAL_MARK,
  DELIMITER,
  type DecimalMark,
  optionsProblem,
  type Rule,
  SWITCH,
} from "../../adapters/csv/options.js";
import { quote } from "../../adapters/csv/records.js";
import { standardText } from "../../adapters/csv/values.js";
import { realPath, Target } from "../../adapters/csv/writes/target.js";
import { inCall } from "../engine/calls.js";
import type { FetchOptions } from "../engine/run.js";
import { invalidQuery, messageOf, SetwiseError } from "../errors.js";
import { inThisContext } from "../model/sets/async-context.js";
import type { HasFields } from "../model/sets/rows.js";
import { type UntypedRow, UntypedSet, untyped } from "../model/sets/untyped.js";
import type { FieldDescription } from "../model/tables/describe.js";
import { FLOAT } from "../values/types.js";

/** The dialect to write. For an Excel that uses decimal commas: `{ bom: true, delimiter: ";", decimalMark: "," }`. */
export interface CsvExportOptions extends FetchOptions {
  /** The default is a comma. */
  readonly delimiter?: string | undefined;
  /** The default is a point. */
  readonly decimalMark?: DecimalMark | undefined;
  /** The default is CRLF. */
  readonly lineEnd?: "\r\n" | "\n" | undefined;
  /** Starts with a byte order mark, by which Excel knows UTF-8. */
  readonly bom?: boolean | undefined;
  /** With false, text that a spreadsheet would run as a formula does not get a `'` before it. */
  readonly guardFormulas?: boolean | undefined;
}

const CHUNK = 65_536;
const LOCK_TIMEOUT = 60_000;
const FORMULA = /^(?:[\t\r\n]|\s*[-+=@－＋＝＠])/;
const NEGATIVE = /^-\d+(?:[.,]\d+)?$/;
/** A spreadsheet may split at any of these, whatever the file's delimiter. */
const SEPARATOR = /[,;\t]/;
const CHECKED_BY_STREAM: Rule = ["", () => true];
const RULES: Record<keyof CsvExportOptions, Rule> = {
  delimiter: DELIMITER,
  decimalMark: DECIMAL_MARK,
  lineEnd: ['"\\r\\n" or "\\n"', (value) => value === "\r\n" || value === "\n"],
  bom: SWITCH,
  guardFormulas: SWITCH,
  signal: CHECKED_BY_STREAM,
  timeout: CHECKED_BY_STREAM,
};

/** Streams any set as CSV text, in pieces that end at line ends. The header has the columns' stored names. */
export function toCsv(
  set: HasFields | UntypedSet,
  options: CsvExportOptions = {},
): AsyncGenerator<string, void, undefined> {
  return pieces(opened(set, options, "toCsv"), options, { rows: 0 });
}

/** Writes any set to a file, which appears whole or not at all. A name in `.gz` is compressed. Gives the number of rows. */
export async function writeCsv(
  set: HasFields | UntypedSet,
  file: string | URL,
  options: CsvExportOptions = {},
): Promise<number> {
  const rows = opened(set, options, "writeCsv");
  if (typeof file !== "string" && !(file instanceof URL)) throw invalidQuery("writeCsv() needs the path of a file.");
  const path = resolve(typeof file === "string" ? file : fileURLToPath(file));
  const state = UntypedSet.stateOf(rows);
  return inCall(state.stores, options, (within) => {
    const inside = new UntypedSet({ ...state, stores: { ...state.stores, within } });
    return writeFile(inside, path, { ...options, signal: undefined, timeout: undefined }, within.signal);
  });
}

async function writeFile(
  rows: UntypedSet,
  path: string,
  options: CsvExportOptions,
  signal: AbortSignal,
): Promise<number> {
  const written = { rows: 0 };
  let target: Target | undefined;
  try {
    target = await Target.lock(await realPath(path), LOCK_TIMEOUT, signal);
    const draft = await target.writeDraft(pieces(rows, options, written), path.endsWith(".gz"));
    await target.prepare(draft);
    await target.replace(draft);
    return written.rows;
  } catch (error) {
    if (error instanceof SetwiseError) throw error;
    signal.throwIfAborted();
    throw new SetwiseError("source_failed", `writeCsv() could not write ${path}: ${messageOf(error)}`, {
      cause: error,
    });
  } finally {
    await target?.release();
  }
}

function opened(set: HasFields | UntypedSet, options: CsvExportOptions, method: string): UntypedSet {
  const problem = optionsProblem(options, RULES);
  if (problem) throw invalidQuery(`${method}() ${problem}.`);
  const rows = set instanceof UntypedSet ? set : untyped(set);
  if (rows instanceof UntypedSet) return rows;
  throw invalidQuery(`${method}() needs a set, not a federation.`);
}

/** The rows are those of the caller's async context, wherever the loop runs. */
function pieces(
  set: UntypedSet,
  options: CsvExportOptions,
  written: { rows: number },
): AsyncGenerator<string, void, undefined> {
  return formatted(
    set,
    inThisContext((within: FetchOptions) => set.stream(within)),
    options,
    written,
  );
}

async function* formatted(
  set: UntypedSet,
  open: (options: FetchOptions) => AsyncIterable<UntypedRow>,
  options: CsvExportOptions,
  written: { rows: number },
): AsyncGenerator<string, void, undefined> {
  const { delimiter = ",", decimalMark = ".", lineEnd = "\r\n", bom, guardFormulas = true, signal, timeout } = options;
  const { columns } = set.describe();
  const numbers = numberNotation(FLOAT, {});
  const style = { way: decimalMark, settled: delimiter === "," && decimalMark === ".", sample: undefined };
  const textCell = (text: string): string => {
    const isFormula = guardFormulas && FORMULA.test(text) && !NEGATIVE.test(text);
    return quote(isFormula ? `'${text}` : text, delimiter, SEPARATOR.test(text));
  };
  const cell = (value: unknown, { type }: FieldDescription): string => {
    if (value === null || value === undefined) return "";
    if (type === "text") return textCell(value as string);
    const isFraction = type === "float" || type === "decimal";
    const text = isFraction ? numbers.write(value, style) : standardText(value, type);
    // A header of one name shows no delimiter, so a decimal comma below it needs quotes.
    return quote(text, delimiter, (!isFraction || columns.length === 1) && SEPARATOR.test(text));
  };

  const stored = columns.map((column) => column.stored ?? column.name);
  const names = new Set(stored).size === stored.length ? stored : columns.map(({ name }) => name);
  let piece = (bom ? "\ufeff" : "") + names.map(textCell).join(delimiter) + lineEnd;
  for await (const row of open({ signal, timeout })) {
    piece += columns.map((column) => cell(row[column.name], column)).join(delimiter) + lineEnd;
    written.rows++;
    if (piece.length < CHUNK) continue;
    yield piece;
    piece = "";
  }
  if (piece) yield piece;
}
