import stringWidth from "string-width";
import type { FieldDescription, UntypedRow } from "../../index.js";
import { printCount } from "../../plan/print.js";
import { Batch } from "../../source/row-size.js";
import { toText } from "../../values/write.js";
import type { Output } from "../output.js";
import { printable } from "../printable.js";
import { joinLines, pad, truncate } from "../text.js";

/** The widths come from this many rows, or fewer if they are wide, so that the rest can stream. */
const MEASURED = 1000;
const NARROWEST = 12;
const GAP = "  ";
const NUMBERS = ["int", "bigint", "float", "decimal"];
const CUTTABLE = ["text", "json", "bytes", "array", "object"];

type Cells = readonly (string | null)[];

interface Layout {
  readonly head: string;
  row(cells: Cells, index: number): string;
}

export function cellText(value: unknown): string {
  return printable(toText(value));
}

/** On a terminal, long text is cut to fit the width, and a row too wide even so gets a line for each field. */
export async function* table(
  rows: AsyncIterable<UntypedRow>,
  columns: readonly FieldDescription[],
  out: Output,
): AsyncIterable<string> {
  const first = new Batch<Cells>(MEASURED);
  let layout: Layout | undefined;
  let count = 0;
  function* start(): Generator<string> {
    const sample = first.take();
    layout = layoutFor(sample, columns, out);
    yield layout.head;
    for (const [index, cells] of sample.entries()) yield layout.row(cells, index);
  }
  for await (const row of rows) {
    const cells = columns.map(({ name }) => (row[name] === null ? null : cellText(row[name])));
    if (layout) yield layout.row(cells, count);
    else if (first.add(cells)) yield* start();
    count++;
  }
  if (!layout) yield* start();
  if (out.isTerminal) yield `${out.style("dim", printCount(count, "row"))}\n`;
}

function layoutFor(sample: readonly Cells[], columns: readonly FieldDescription[], out: Output): Layout {
  const names = columns.map(({ name }) => printable(name));
  const shown = (cell: string | null): string => cell ?? out.style("dim", "null");
  const natural = names.map((name, i) => Math.max(...[name, ...sample.map((row) => shown(row[i]))].map(widthOf)));
  const least = columns.map(({ type }, i) =>
    CUTTABLE.includes(type) ? Math.min(natural[i], Math.max(NARROWEST, widthOf(names[i]))) : natural[i],
  );
  const room = (out.columns ?? Number.POSITIVE_INFINITY) - GAP.length * (columns.length - 1);
  if (sum(least) > room) {
    const labelWidth = Math.max(...names.map(widthOf));
    const labels = names.map((name) => out.style("bold", pad(name, labelWidth)) + GAP);
    const rule = (index: number): string => out.style("dim", `── ${index + 1} `.padEnd(labelWidth + 12, "─"));
    return { head: "", row: (cells, n) => joinLines([rule(n), ...cells.map((cell, i) => labels[i] + shown(cell))]) };
  }

  const widths = shrunk(natural, least, room);
  const line = (cells: readonly string[]): string =>
    `${cells
      .map((cell, i) => pad(cell, widths[i], NUMBERS.includes(columns[i].type)))
      .join(GAP)
      .trimEnd()}\n`;
  const fit = (cell: string | null, i: number): string =>
    cell !== null && widths[i] < natural[i] ? truncate(cell, widths[i]) : shown(cell);
  return {
    head: line(names.map((name) => out.style("bold", name))) + line(widths.map((n) => out.style("dim", "─".repeat(n)))),
    row: (cells) => line(cells.map(fit)),
  };
}

/** Takes from the widest columns first. */
function shrunk(natural: readonly number[], least: readonly number[], room: number): number[] {
  for (let most = Math.min(room, Math.max(...natural)); ; most--) {
    const widths = natural.map((width, i) => Math.max(least[i], Math.min(width, most)));
    if (sum(widths) <= room) return widths;
  }
}

function widthOf(text: string): number {
  return stringWidth(text);
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, n) => total + n, 0);
}
