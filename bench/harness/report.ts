import type { Measurement } from "./measure.js";

const CLEAR_LINE = "\r\x1b[K";
const LOG_EVERY_MS = 10_000;
let lastLogged = performance.now();

/** On a terminal, one line that is rewritten; elsewhere, a line now and then. */
export function progress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE + text.slice(0, process.stderr.columns - 1));
  else if (performance.now() - lastLogged > LOG_EVERY_MS) {
    lastLogged = performance.now();
    console.error(`... ${text}`);
  }
}

export function print(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
  console.log(text);
}

/** The first column is a name and the last a remark; those between are figures. */
export function printTable(rows: readonly (readonly string[])[]): void {
  const widths = rows[0].map((_, i) => Math.max(...rows.map((row) => row[i].length)));
  const pad = (cell: string, i: number): string =>
    i === 0 || i === widths.length - 1 ? cell.padEnd(widths[i]) : cell.padStart(widths[i]);
  for (const row of rows) print(`  ${row.map(pad).join("  ")}`.trimEnd());
}

export function printMeasurements(all: readonly Measurement[], remark: (measurement: Measurement) => string): void {
  printTable([
    ["", "median ms", "spread", "runs", "statements", "rows moved", ""],
    ...all.map((one) => [
      one.name,
      one.median < 100 ? one.median.toFixed(2) : whole(one.median),
      `${whole(one.spread * 100)}%`,
      ...[one.runs, one.statements, one.rows].map(whole),
      remark(one),
    ]),
  ]);
}

/** Our time over that of the fastest peer, against a target. */
export function verdict(ours: Measurement, peers: readonly Measurement[], target: number): string {
  const ratio = ours.median / Math.min(...peers.map(({ median }) => median));
  return `ratio ${ratio.toFixed(2)}, ${ratio <= target ? "within" : "MISSES"} ${target}`;
}

export function whole(n: number): string {
  return Math.round(n).toLocaleString("en-US");
}
