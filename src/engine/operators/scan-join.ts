import type { Row } from "../../plan/evaluate.js";
import type { ScanJoin } from "../../planner/physical.js";
import { Memory } from "../../source/memory.js";
import { pause } from "../../source/pace.js";
import type { Hash } from "../../values/keys.js";
import { type Batches, count, type Frame, once, type Run, topFrame, withBudget } from "../run.js";
import { SIZES } from "../sizes.js";
import { attach, type KeyTable, keyMemory, readKeys, targetHashes } from "./key-table.js";

/** Reads the whole target, once in a run if it fits in memory, and matches keys here. */
export async function* scanJoin(op: ScanJoin, frame: Frame): Batches {
  const memory = keyMemory(frame);
  try {
    yield* matches(op, await readKeys(op, frame, memory), frame);
  } finally {
    memory.release();
  }
}

async function* matches(op: ScanJoin, table: KeyTable, frame: Frame): Batches {
  const { run } = frame;
  count(run, op, "keys", table.size);
  if (table.size === 0) return;
  const hashes = targetHashes(op);
  // A join that will run again keeps the target; one that will not lets it stream past.
  const index = frame.repeats ? await keptTarget(op, run) : undefined;
  const rows = index ? matching(index, table) : targetRows(op, run);
  const step = Math.ceil(SIZES.batch / mostOwners(table));
  for await (const batch of rows) {
    for (let i = 0; i < batch.length; i += step) {
      if (i > 0) await pause(run.signal);
      yield attach(batch.slice(i, i + step), hashes, table, () => true);
    }
  }
}

/** A smaller window would not make the target's own sorts and groups smaller, so they use the whole query's budget. */
function targetRows(op: ScanJoin, run: Run): Batches {
  return run.execute(op.target, topFrame(withBudget(run, run.budget.root)));
}

type Index = ReadonlyMap<Hash, readonly Row[]>;

/** The target's rows by their keys. Undefined if they do not fit, so that each window must read them again. */
export function keptTarget(op: ScanJoin, run: Run): Promise<Index | undefined> {
  return once(run, op, (whole) =>
    whole.budget.ifFits(whole.budget.share, (part) => indexRows(op, whole, new Memory(part, "related"))),
  );
}

async function indexRows(op: ScanJoin, run: Run, memory: Memory): Promise<Index> {
  const hashes = targetHashes(op);
  const index = new Map<Hash, Row[]>();
  try {
    for await (const batch of targetRows(op, run)) {
      for (const row of batch) {
        memory.hold(row);
        for (const hash of hashes(row)) if (!index.get(hash)?.push(row)) index.set(hash, [row]);
      }
    }
  } catch (error) {
    memory.release();
    throw error;
  }
  return index;
}

function matching(index: Index, table: KeyTable): Row[][] {
  const rows = new Set<Row>();
  for (const hash of table.keys()) for (const row of index.get(hash) ?? []) rows.add(row);
  return [[...rows]];
}

/** A row is repeated for each owner of its key, so this bounds how far a batch can grow. */
function mostOwners(table: KeyTable): number {
  let most = 1;
  for (const { owners } of table.values()) most = Math.max(most, owners.length);
  return most;
}
