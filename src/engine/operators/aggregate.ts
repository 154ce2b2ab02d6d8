import { Layout, type Row } from "../../plan/evaluate.js";
import { type AggregateOp, BINDING } from "../../planner/physical.js";
import { Memory } from "../../source/memory.js";
import { accumulator } from "../../values/aggregates.js";
import type { Hash } from "../../values/keys.js";
import { paced } from "../batches.js";
import type { Batches, Frame } from "../run.js";
import { isCorrelated } from "./key-table.js";

export async function* aggregate(op: AggregateOp, input: Batches, { bindings, run }: Frame): Batches {
  const memory = new Memory(run.budget, "group");
  const layout = new Layout(op.input.provides);
  const correlated = isCorrelated(op);
  const hash = layout.hash(correlated ? [...op.keys, BINDING] : op.keys, true);
  const keysOf = layout.tuple(op.keys);
  const bindingOf = correlated ? layout.compile(BINDING) : () => 0;
  const start = (row: Row): Row => [...keysOf(row), ...empty, ...bindings[bindingOf(row) as number]];
  const args = op.aggregates.map(({ arg }) => (arg ? layout.compile(arg) : () => true));
  const folds = op.aggregates.map(({ fn, type }) => accumulator(fn, type));
  const empty = folds.map((fold) => fold.empty);
  const first = op.keys.length;

  // With no aggregates a group is whole at its first row, and can leave at once.
  if (folds.length === 0 && first > 0) {
    const seen = new Set<Hash>();
    const isNew = (row: Row): boolean => {
      const key = hash(row);
      if (seen.size === seen.add(key).size) return false;
      memory.hold(key);
      return true;
    };
    try {
      for await (const batch of input) yield batch.filter(isNew).map(start);
    } finally {
      memory.release();
    }
    return;
  }

  // With no keys each binding has a group, even over no rows.
  const groups: Row[] = first === 0 ? bindings.map((binding) => [...empty, ...binding]) : [];
  const isKeyCopied = correlated || first > 1 || op.keys[0]?.type.kind === "bytes";
  const mayBeWide = op.aggregates.map(({ type }) => type.kind === "text" || type.kind === "bytes");
  const byKey = new Map<Hash, Row>();
  function groupOf(row: Row): Row {
    if (first === 0) return groups[bindingOf(row) as number];
    const key = hash(row);
    let group = byKey.get(key);
    if (!group) {
      group = start(row);
      byKey.set(key, group);
      groups.push(group);
      memory.hold(group);
      if (isKeyCopied) memory.replace(null, key);
    }
    return group;
  }

  let wide: number;
  try {
    for await (const batch of input) {
      for (const row of batch) {
        const group = groupOf(row);
        for (let i = 0; i < folds.length; i++) {
          const value = args[i](row);
          if (value === null) continue;
          const state = folds[i].add(group[first + i], value);
          if (mayBeWide[i]) memory.replace(group[first + i], state);
          group[first + i] = state;
        }
      }
    }
  } finally {
    wide = memory.wide;
    memory.release();
  }
  for (const group of groups)
    for (let i = 0; i < folds.length; i++) group[first + i] = folds[i].finish(group[first + i]);
  yield* paced(groups, wide, run.signal);
}
