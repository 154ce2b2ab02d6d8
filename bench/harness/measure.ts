import { seeded, shuffled } from "./random.js";
import { progress } from "./report.js";
import type { Settings } from "./suite.js";

/** Told of each statement, with the number of rows that it gave. */
export type Meter = (rows: number) => void;

export interface Turn {
  /** From 0. A question that varies takes its values from this, so that all contenders get the same. */
  readonly round: number;
  /** Given only in round 0, so that counting costs no short run any time. */
  readonly meter?: Meter;
  /** Milliseconds after which a contender that can `stop` gives up. Given only in round 0. */
  readonly timeout?: number;
}

export interface Contender<Answer> {
  readonly name: string;
  /** Called before each run, and not timed. */
  prepare?(): unknown;
  run(turn: Turn): PromiseLike<Answer>;
  /** For one that may be hopelessly slow: it heeds `timeout`, and this then ends what it left running. */
  stop?(): Promise<void>;
  /** A time that it is already known to exceed. */
  readonly atLeast?: number;
}

export interface Measurement {
  readonly name: string;
  /** None if it was stopped, and `median` is then only a time that it exceeds. */
  readonly runs: number;
  /** In milliseconds. */
  readonly median: number;
  /** The interquartile range, as a share of the median. */
  readonly spread: number;
  /** Absent where the contender does not count them. */
  readonly statements?: number;
  readonly rows?: number;
}

export interface Contest<Answer> {
  readonly title: string;
  readonly contenders: readonly Contender<Answer>[];
  /** Equal for answers that agree. It is not timed. */
  digest(answer: Answer): string;
  /** The digest of the right answer in round 0, where it is known from elsewhere. */
  readonly expected?: string;
  /** The question changes from round to round, so every round is checked. */
  readonly varies?: boolean;
  /** Long runs are repeated less, to save time. */
  readonly brief?: boolean;
  /** The first round fills caches, so its time is never kept. */
  readonly warm?: boolean;
  /** Milliseconds after which a contender that can `stop` is stopped. By default this depends on the fastest. */
  readonly timeLimit?: number;
}

interface Entry<Answer> {
  readonly contender: Contender<Answer>;
  readonly times: number[];
  used: number;
  stoppedAt?: number;
  traffic?: { statements: number; rows: number };
}

const FEWEST_RUNS = 3;
/** Warming up is lost in a run this long, so even the first is kept. */
const LONG_MS = 1000;
/** How many times slower than the fastest a contender must be to sit out rounds, or to be stopped. */
const FAR_BEHIND = 4;
/** Times `--seconds`: the least wait before a contender is stopped, and what one may use in a brief contest. */
const PATIENCE_MS = 6000;

/** Seeds the order of turns, which would otherwise be the same in every row. */
let contests = 0;

/** Times the contenders in turns, and checks that their answers agree. */
export async function measure<Answer>(
  contest: Contest<Answer>,
  { runs, seconds }: Pick<Settings, "runs" | "seconds">,
): Promise<Measurement[]> {
  const { title, contenders } = contest;
  const entries = contenders.map((contender): Entry<Answer> => ({ contender, times: [], used: 0 }));
  const patience = PATIENCE_MS * Math.max(seconds, 1);
  const digests = new Map<number, string>(contest.expected === undefined ? [] : [[0, contest.expected]]);

  async function time({ contender }: Entry<Answer>, turn: Turn): Promise<number> {
    await contender.prepare?.();
    const start = performance.now();
    const answer = await contender.run(turn);
    const ms = performance.now() - start;
    if (turn.round > 0 && !contest.varies) return ms;
    const digest = contest.digest(answer);
    if (digest !== (digests.get(turn.round) ?? digest))
      throw new Error(`${title}: ${contender.name} gave another answer in round ${turn.round}.`);
    digests.set(turn.round, digest);
    return ms;
  }

  let quickest = Number.POSITIVE_INFINITY;
  for (const entry of entries) {
    const { name, stop, atLeast = 0 } = entry.contender;
    progress(`${title}: checking ${name}`);
    const limit = contest.timeLimit ?? Math.ceil(Math.max(patience, quickest * FAR_BEHIND));
    const timeout = stop && Number.isFinite(limit) ? limit : undefined;
    if (atLeast >= limit) {
      entry.stoppedAt = atLeast;
      continue;
    }
    const meter: Meter = (rows) => {
      entry.traffic = { statements: (entry.traffic?.statements ?? 0) + 1, rows: (entry.traffic?.rows ?? 0) + rows };
    };
    try {
      const ms = await time(entry, { round: 0, meter, timeout });
      quickest = Math.min(quickest, ms);
      if (ms >= LONG_MS && !contest.warm) keep(entry, ms);
    } catch (error) {
      if (!stop || (error as { code?: unknown }).code !== "timeout") throw error;
      entry.stoppedAt = timeout;
      await stop();
    }
  }

  const random = seeded(++contests);
  const running = entries.filter(({ stoppedAt }) => stoppedAt === undefined);
  const lacksRuns = ({ times, used }: Entry<Answer>): boolean =>
    times.length < FEWEST_RUNS &&
    !(contest.brief && (used >= patience || times[0] >= Math.max(LONG_MS, quickest * FAR_BEHIND)));
  for (let round = 1; ; round++) {
    const uses = running.map(({ used }) => used);
    // One that is far behind sits out rounds. Those that are close have the same runs, side by side.
    const level = Math.min(...uses) * FAR_BEHIND;
    const spent = uses.reduce((sum, used) => sum + Math.min(used, level), 0);
    const hasTime = spent < seconds * 1000 * running.length;
    const due = running.filter(
      (entry) => round <= Math.ceil(runs) && (lacksRuns(entry) || (hasTime && entry.used <= level)),
    );
    if (due.length === 0) break;
    progress(`${title}: round ${round}`);
    // Shuffled, so that no contender always inherits the same neighbour's garbage.
    for (const entry of shuffled(due, random)) keep(entry, await time(entry, { round }));
  }
  return entries.map(summarise);
}

function keep(entry: Entry<unknown>, ms: number): void {
  entry.times.push(ms);
  entry.used += ms;
}

function summarise({ contender: { name }, times, stoppedAt, traffic }: Entry<unknown>): Measurement {
  if (stoppedAt !== undefined) return { name, runs: 0, median: stoppedAt, spread: 0 };
  // The first fifth is warming up.
  const kept = times.slice(Math.floor(times.length / 5));
  const median = quantile(kept, 0.5);
  return {
    name,
    runs: kept.length,
    median,
    spread: (quantile(kept, 0.75) - quantile(kept, 0.25)) / median,
    ...traffic,
  };
}

export function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const place = (sorted.length - 1) * share;
  const below = sorted[Math.floor(place)];
  return below + (sorted[Math.ceil(place)] - below) * (place % 1);
}
