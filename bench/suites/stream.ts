import { deepStrictEqual } from "node:assert";
import { BRANCHES, loadLedger } from "../data/ledger.js";
import { runCapped } from "../harness/capped.js";
import { print, printTable, progress, whole } from "../harness/report.js";
import type { SuiteContext } from "../harness/suite.js";
import type { Job, Outcome } from "./stream-reader.js";

/** Streams a large traversal between two databases, in a process whose heap could not hold it. */
export async function stream({ stores, scale }: SuiteContext): Promise<void> {
  const { totals, ...urls } = await loadLedger(stores, scale);
  const cases = [
    { name: `${BRANCHES} keys`, from: "branches" },
    { name: `${whole(totals.rows)} distinct keys`, from: "invoices" },
  ] as const;

  const megabytes = (bytes: number): string => whole(bytes / 2 ** 20);
  const table = [["", "seconds", "statements", "rows moved", "peak heap MB", "peak RSS MB", ""]];
  for (const { name, from } of cases) {
    progress(`Streaming from ${name}`);
    const job: Job = { ...urls, from };
    const outcome = await runCapped<Outcome>(new URL("./stream-reader.ts", import.meta.url), job);
    deepStrictEqual(outcome.totals, totals, `The stream from ${name} disagrees with SQL.`);
    table.push([
      name,
      (outcome.ms / 1000).toFixed(1),
      ...[outcome.statements, outcome.moved].map(whole),
      ...[outcome.peakHeap, outcome.peakRss].map(megabytes),
      `heap capped at ${megabytes(outcome.heapLimit)} MB`,
    ]);
  }
  print(`\nStream: ${whole(totals.rows)} rows through a bridge between two PostgreSQL databases`);
  printTable(table);
}
