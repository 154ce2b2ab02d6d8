import { once } from "node:events";
import { GCProfiler, getHeapStatistics } from "node:v8";
import { federation } from "setwise";
import { postgres } from "setwise/postgres";
import { Branches, Invoices, Payments, type Totals } from "../data/ledger.js";

// The child process of the stream suite.

export interface Job {
  readonly originUrl: string;
  readonly targetUrl: string;
  readonly from: "branches" | "invoices";
}

export interface Outcome {
  readonly totals: Totals;
  readonly ms: number;
  readonly statements: number;
  readonly moved: number;
  /** In bytes, garbage included. */
  readonly peakHeap: number;
  readonly peakRss: number;
  readonly heapLimit: number;
}

async function read({ originUrl, targetUrl, from }: Job): Promise<Outcome> {
  const traffic = { statements: 0, moved: 0 };
  const db = federation({
    sources: { origin: postgres(originUrl), target: postgres(targetUrl) },
    tables: { branches: Branches, invoices: Invoices, payments: Payments },
    onQuery({ rows }) {
      traffic.statements++;
      traffic.moved += rows;
    },
  });
  const totals = { rows: 0, amount: 0 };
  const profiler = new GCProfiler();
  profiler.start();
  const start = performance.now();
  for await (const { amount } of db[from].payments().using("bridge").stream()) {
    totals.rows++;
    totals.amount += amount;
  }
  const ms = performance.now() - start;
  const { used_heap_size: used, heap_size_limit: heapLimit } = getHeapStatistics();
  const peakRss = process.resourceUsage().maxRSS * 1024;
  // The heap is at its fullest just before a collection, which sampling on a timer would miss.
  const peakHeap = profiler
    .stop()
    .statistics.reduce((peak, { beforeGC }) => Math.max(peak, beforeGC.heapStatistics.usedHeapSize), used);
  await db.close();
  return { totals, ms, ...traffic, peakHeap, peakRss, heapLimit };
}

process.once("disconnect", () => process.exit());
const [job] = await once(process, "message");
process.send?.(await read(job));
