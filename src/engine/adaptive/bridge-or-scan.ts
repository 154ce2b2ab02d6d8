import { asScan, breakEven, bridgeTables, bridgeTarget, WINDOWS_HELD } from "../../planner/cost/bridge-or-scan.js";
import { bridgeCost, mostRows, scannedRows } from "../../planner/cost/costs.js";
import type { BridgeJoin, ScanJoin, TargetScan } from "../../planner/physical.js";
import { bridge } from "../operators/bridge.js";
import { keptTarget } from "../operators/scan-join.js";
import { type Batches, type Frame, noteDecision, once } from "../run.js";
import { SIZES } from "../sizes.js";
import { executeAs, Head } from "./head.js";
import { learn, STATISTICS_CACHE } from "./statistics-cache.js";

/** What one bridge has done in the windows so far. */
interface History {
  windows: number;
  keys: number;
  scan: ScanJoin | undefined;
  /** The target did not fit in memory, so a scan would have to read it for each window. */
  isTooLarge?: boolean;
}

/** Sends the keys, unless they prove so many that reading the whole target costs less. */
export async function* bridgeOrScan(op: BridgeJoin, frame: Frame): Batches {
  const scan = op.scan as TargetScan;
  const fresh: History = { windows: 0, keys: 0, scan: undefined };
  const history = frame.repeats ? await once(frame.run, scan, async () => fresh) : fresh;
  const head = new Head(op.origin, frame);
  try {
    if (!history.isTooLarge) history.scan ??= await cheaperScan(op, head, history, frame);
    if (history.scan && frame.repeats) {
      // Reading the target may fail on a row that the bridge would never read.
      frame.run.attempt.chose = true;
      history.isTooLarge = !(await keptTarget(history.scan, frame.run));
      if (history.isTooLarge) history.scan = undefined;
    }
    const resumed = head.resumedIn(frame);
    if (!history.scan) return yield* bridge(op, resumed);
    noteDecision(frame.run, op, { reason: history.scan.reason, plan: history.scan });
    const outer = op.provides.slice(op.target.provides.length);
    yield* executeAs(history.scan, [...scan.outputs, ...outer], resumed);
  } finally {
    history.windows++;
    history.keys += head.rows;
    await head.close();
  }
}

async function cheaperScan(op: BridgeJoin, head: Head, history: History, frame: Frame): Promise<ScanJoin | undefined> {
  const { run, repeats } = frame;
  if (await head.endsWithin(SIZES.few - history.keys)) return undefined;
  await learn(bridgeTables(op), run.stores, run.signal);
  const [target, held] = [bridgeTarget(op), run.window * WINDOWS_HELD];
  if (repeats && scannedRows(target, STATISTICS_CACHE) > held) return undefined;
  const spent =
    history.windows && history.windows * bridgeCost(target, history.keys / history.windows, STATISTICS_CACHE);
  const most = breakEven(op, held, spent, STATISTICS_CACHE);
  if (most === undefined) return undefined;
  // Counting keys holds them back. Where they are surely too few for a scan, they leave as they arrive.
  if (op.originRows && mostRows(op.originRows, STATISTICS_CACHE) <= most) return undefined;
  if ((await head.endsWithin(most)) || !(await head.endsWithin(held))) return undefined;
  return asScan(op, history.keys + head.rows, STATISTICS_CACHE);
}
