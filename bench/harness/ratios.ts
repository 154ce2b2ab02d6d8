import type { Measurement } from "./measure.js";
import type { Ratio } from "./suite.js";

/** One of our contenders against the fastest of some others. */
export interface Comparison {
  readonly of: string;
  readonly to: string;
  /** The others' names. By default, those that are `to`, or start with it and a colon. */
  readonly among?: readonly string[];
  readonly target?: number;
}

export function compare(all: readonly Measurement[], { of, to, among, target }: Comparison): Ratio {
  const ours = all.find(({ name }) => name === of);
  const isRival = (name: string): boolean => among?.includes(name) ?? (name === to || name.startsWith(`${to}: `));
  const [best] = all.filter(({ name, runs }) => runs > 0 && isRival(name)).sort((a, b) => a.median - b.median);
  const found = ours && best && ours.median / best.median;
  // If ours was stopped, the true ratio is higher still: that can show a miss, and nothing else.
  const ratio = ours?.runs === 0 && verdict({ ratio: found, target }) !== "MISSED" ? undefined : found;
  return { of, to: best && among ? `${to}: ${best.name}` : (best?.name ?? to), ratio, target };
}

/** The geometric mean and the worst of several ratios. One whose run was stopped is only a lower bound. */
export function overall(
  each: readonly { name: string; ratio: number; stopped: boolean }[],
  to: string,
  targets?: { mean: number; worst: number },
): Ratio[] {
  const isBound = each.some(({ stopped }) => stopped);
  const judged = (of: string, ratio: number, target: number | undefined): Ratio => ({
    of: isBound ? `${of}, at least,` : of,
    to,
    // A lower bound can show a miss, but never that a target is met.
    ratio: isBound && verdict({ ratio, target }) === "met" ? undefined : ratio,
    target,
  });
  const mean = Math.exp(each.reduce((sum, { ratio }) => sum + Math.log(ratio), 0) / each.length);
  const [worst] = each.toSorted((a, b) => b.ratio - a.ratio);
  return [judged("geometric mean", mean, targets?.mean), judged(`worst (${worst.name})`, worst.ratio, targets?.worst)];
}

/** The `k` for which time grows as size to the power of `k`: 1 is linear, and 2 quadratic. */
export function exponent(small: { size: number; ms: number }, large: { size: number; ms: number }): number {
  return Math.log(large.ms / small.ms) / Math.log(large.size / small.size);
}

export function verdict({ ratio, target }: Pick<Ratio, "ratio" | "target">): "met" | "MISSED" | "not run" | "" {
  if (ratio === undefined) return "not run";
  if (target === undefined) return "";
  return ratio <= target ? "met" : "MISSED";
}
