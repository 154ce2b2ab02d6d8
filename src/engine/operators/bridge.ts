import { Layout } from "../../plan/evaluate.js";
import { list } from "../../plan/nodes.js";
import { withBaseCondition } from "../../plan/query.js";
import type { BridgeJoin } from "../../planner/physical.js";
import { merge } from "../../source/merge.js";
import { windowBytes } from "../../source/row-size.js";
import type { Hash } from "../../values/keys.js";
import { timed } from "../batches.js";
import { fetchRows } from "../fetch.js";
import { type Batches, count, type Frame, fail } from "../run.js";
import { Chunk, storedKeys } from "./key-chunks.js";
import { attach, type KeyEntry, type KeyTable, keyMemory, readKeys, targetHashes } from "./key-table.js";

/** Sends the origin's keys to the target in chunks, a few at a time. */
export function bridge(op: BridgeJoin, frame: Frame): Batches {
  const chunks = op.targetKeys.length === 0 ? streamedChunks(op, frame) : ownedChunks(op, frame);
  // Under a limit, the reader may have enough before it meets a chunk that failed.
  return merge(chunks, op.support.concurrency, frame.limited ? undefined : (error) => fail(frame.run, error));
}

/** Every row that comes back belongs in the result, so keys can leave as they arrive and need not be kept. */
async function* streamedChunks(op: BridgeJoin, frame: Frame): AsyncIterable<Batches> {
  const layout = new Layout(op.origin.provides);
  const hash = layout.hash(op.originKeys);
  const keyOf = op.originKeys.length === 1 ? layout.compile(op.originKeys[0]) : layout.tuple(op.originKeys);
  const chunk = new Chunk<Hash>(op.support.chunk, chunkBytes(op, frame));
  for await (const batch of frame.run.execute(op.origin, frame)) {
    for (const row of batch) {
      const key = hash(row);
      if (key !== undefined && chunk.add(key, keyOf(row))) yield send(op, chunk.take(), frame);
    }
  }
  if (!chunk.isEmpty) yield send(op, chunk.take(), frame);
}

async function* ownedChunks(op: BridgeJoin, frame: Frame): AsyncIterable<Batches> {
  const memory = keyMemory(frame);
  try {
    yield* chunksOf(op, await readKeys(op, frame, memory), frame);
  } finally {
    memory.release();
  }
}

function* chunksOf(op: BridgeJoin, table: KeyTable, frame: Frame): Iterable<Batches> {
  const hashes = targetHashes(op);
  async function* joined(keys: Map<KeyEntry, unknown>): Batches {
    for await (const batch of send(op, keys, frame)) yield attach(batch, hashes, table, (entry) => keys.has(entry));
  }
  const chunk = new Chunk<KeyEntry>(op.support.chunk, chunkBytes(op, frame));
  for (const entry of table.values()) if (chunk.add(entry, entry.key)) yield joined(chunk.take());
  if (!chunk.isEmpty) yield joined(chunk.take());
}

/** The chunks that are in flight together hold a window's bytes. */
function chunkBytes({ support }: BridgeJoin, { run }: Frame): number {
  return windowBytes(run.stores.limits) / support.concurrency;
}

async function* send(op: BridgeJoin, keys: ReadonlyMap<unknown, unknown>, { run }: Frame): Batches {
  const { target } = op;
  count(run, op, "keys", keys.size);
  const can = run.stores.source(target.table).capabilities(target.table);
  const values = storedKeys(op.originKeys, op.columns, keys.values(), can);
  if (values.length === 0) return;
  const query = withBaseCondition(target.fragment.query, list(op.columns, values));
  const rows = fetchRows(target, { ...target.fragment, query }, run);
  yield* run.figures ? timed(rows, (ms, n) => [count(run, target, "ms", ms), count(run, target, "rows", n)]) : rows;
}
