import { seeded, shuffled } from "./random.js";
import { progress } from "./report.js";
import type { Settings } from "./suite.js";

/** Told of each statement, with the number of rows that it gave. */
export type Meter = (rows: number) => void;

export interface Contender<Answer> {
  readonly name: string;
  /** Called before each run, and not timed. */
  prepare?(): unknown;
  /** Only the first, untimed run gets a meter, so that counting costs no contender any time. */
  run(meter?: Meter): PromiseLike<Answer>;
}

export interface Measurement {
  readonly name: string;
  readonly runs: number;
  /** In milliseconds. */
  readonly median: number;
  /** The interquartile range, as a share of the median. */
  readonly spread: number;
  readonly statements: number;
  readonly rows: number;
}

export interface Contest<Answer> {
  readonly title: string;
  readonly contenders: readonly Contender<Answer>[];
  /** Equal for answers that agree. It is not timed. */
  digest(answer: Answer): string;
}

const FEWEST_RUNS = 3;

/** Warms each contender up and checks its answer, then times them in turns. */
export async function measure<Answer>(contest: Contest<Answer>, { runs, seconds }: Settings): Promise<Measurement[]> {
  const { title, contenders } = contest;
  const entries = contenders.map((contender) => ({ contender, times: [] as number[], statements: 0, rows: 0 }));
  let expected: string | undefined;
  for (const entry of entries) {
    progress(`${title}: checking ${entry.contender.name}`);
    await entry.contender.prepare?.();
    const answer = await entry.contender.run((rows) => {
      entry.statements++;
      entry.rows += rows;
    });
    const digest = contest.digest(answer);
    expected ??= digest;
    if (digest !== expected) throw new Error(`${title}: ${entry.contender.name} and ${contenders[0].name} disagree.`);
  }

  for (let round = 0; round < runs; round++) {
    progress(`${title}: round ${round + 1}`);
    // Shuffled, so that no contender always inherits the same neighbour's garbage.
    for (const { contender, times } of shuffled(entries, seeded(round + 1))) {
      if (round >= FEWEST_RUNS && times.reduce((sum, time) => sum + time) > seconds * 1000) continue;
      await contender.prepare?.();
      const start = performance.now();
      await contender.run();
      times.push(performance.now() - start);
    }
  }
  return entries.map(({ contender, times, statements, rows }) => {
    const median = quantile(times, 0.5);
    const spread = (quantile(times, 0.75) - quantile(times, 0.25)) / median;
    return { name: contender.name, runs: times.length, median, spread, statements, rows };
  });
}

function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const place = (sorted.length - 1) * share;
  const below = sorted[Math.floor(place)];
  return below + (sorted[Math.ceil(place)] - below) * (place % 1);
}
