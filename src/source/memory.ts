import { SetwiseError } from "../errors.js";
import { DEFAULT_LIMITS, type LimitValues, limitExceeded } from "../limits.js";
import { sizeOf, wideBytes } from "./row-size.js";

/** What each kind of holder is called, and how to do without it. */
const PURPOSES = {
  sort: ["The memory of a sort in this process", "Narrow or limit the set, order by columns of its own table"],
  group: ["The memory of a group in this process", "Narrow the set, group by fewer or coarser keys"],
  keys: ["The memory of a set of keys", "Narrow the set that gives the keys"],
  related: ["The memory of related rows", "Narrow or limit the related set, select fewer of its fields"],
  write: ["The memory of the rows that a write reads first", "Narrow the set by conditions that its source takes"],
  stream: [
    "The memory of a stream that gave up its connection to another statement",
    "Read it by page(), leave a connection free, give SQLite a write-ahead log",
  ],
} as const;

/** Its place in a Map or an array, with the spare room that they keep. */
const ENTRY = 64;
/** A Map or a Set holds no more. */
const MOST_ENTRIES = 2 ** 24 - 1;
const IN_A_MAP = new Set<keyof typeof PURPOSES>(["group", "keys", "related"]);

/** Stops work that has outgrown its part of a budget. `Budget.ifFits` catches it, so no caller ever sees it. */
export class OverBudget extends Error {
  readonly budget: Budget;

  constructor(budget: Budget) {
    super("This work has outgrown its part of limits.memory.");
    this.budget = budget;
  }
}

/**
 * The bytes that the operators of one query hold together, or a part of those. Work that can be done another way, such
 * as in smaller windows, runs in a part. When memory runs out, the innermost part is stopped and the query goes on.
 */
export class Budget {
  readonly limits: LimitValues;
  /** The budget of the whole query. */
  readonly root: Budget;
  /** The most bytes that it has held at once. */
  peak = 0;
  /** Wide bytes that wait for a reader. They never fail a query, but they leave less for new parts. */
  buffered = 0;
  /** Whether a part was stopped, so that statements which it started may still be running. */
  hasStoppedWork = false;
  /** The most wide bytes that a part may hold. Without it, a part only measures, and is never stopped itself. */
  readonly #cap: number | undefined;
  readonly #parent: Budget | undefined;
  #used = 0;
  #wide = 0;
  #isStopped = false;

  constructor(limits: LimitValues, parent?: Budget, cap?: number) {
    this.limits = limits;
    this.root = parent?.root ?? this;
    this.#parent = parent;
    this.#cap = cap;
  }

  /** The bytes that a new part should get: half of what is free, so that the next part finds room too. */
  get share(): number {
    if (this.#parent && this.#cap === undefined) return this.#parent.share;
    const total = this.#cap ?? this.limits.memory;
    return Math.max(total / 8, (total - this.#wide - this.buffered) / 2);
  }

  /** Runs work in a part of this budget. Gives undefined if it outgrows `cap` wide bytes, or the query's limit. */
  async ifFits<T>(cap: number | undefined, work: (part: Budget) => Promise<T>): Promise<T | undefined> {
    const part = new Budget(this.limits, this, cap);
    try {
      return await work(part);
    } catch (error) {
      if (error instanceof OverBudget && error.budget === part) return undefined;
      throw error;
    }
  }

  /** Takes bytes, of which some are wide. If the query has no room for them, it takes none and gives false. */
  take(bytes: number, wide: number): boolean {
    const isOverLimit = this.root.#used + bytes > this.limits.memory;
    for (let part: Budget = this; part.#parent; part = part.#parent) {
      if (part.#cap === undefined || !(isOverLimit || part.#isStopped || part.#wide + wide > part.#cap)) continue;
      part.#isStopped = this.root.hasStoppedWork = true;
      throw new OverBudget(part);
    }
    if (!isOverLimit) this.#add(bytes, wide);
    return !isOverLimit;
  }

  giveBack(bytes: number, wide: number): void {
    this.#add(-bytes, -wide);
  }

  #add(bytes: number, wide: number): void {
    for (let budget: Budget | undefined = this; budget; budget = budget.#parent) {
      budget.#used += bytes;
      budget.#wide += wide;
      if (budget.#used > budget.peak) budget.peak = budget.#used;
    }
  }
}

const limitsBySignal = new WeakMap<AbortSignal, LimitValues>();

/** Tells a source that holds rows in this process how much it may hold. */
export function setLimits(signal: AbortSignal, limits: LimitValues): void {
  limitsBySignal.set(signal, limits);
}

/** A budget for the statement that runs under this signal. */
export function budgetFor(signal: AbortSignal): Budget {
  return new Budget(limitsBySignal.get(signal) ?? DEFAULT_LIMITS);
}

/** What one operator holds, counted against a budget. */
export class Memory {
  /** How many of the bytes that it holds are wide. */
  wide = 0;
  readonly #budget: Budget;
  readonly #purpose: keyof typeof PURPOSES;
  readonly #overhead: number;
  #entries = 0;
  #bytes = 0;

  /** `beside` is the bytes that go with each entry, other than its values. */
  constructor(budget: Budget, purpose: keyof typeof PURPOSES, beside = 0) {
    this.#budget = budget;
    this.#purpose = purpose;
    this.#overhead = ENTRY + beside;
  }

  /** Every entry is measured, since one wide entry among narrow ones may be most of the memory. */
  hold(entry: unknown, size = sizeOf(entry)): void {
    if (++this.#entries > MOST_ENTRIES && IN_A_MAP.has(this.#purpose)) {
      const [what, remedy] = PURPOSES[this.#purpose];
      const most = MOST_ENTRIES.toLocaleString("en-US");
      throw new SetwiseError("limit_exceeded", `${what} exceeds the ${most} entries that a Map can hold. ${remedy}.`);
    }
    this.#take(this.#overhead + size, wideBytes(size));
  }

  /** Counts a value that an entry now keeps, in place of an `old` one, as far as the two are wide. */
  replace(old: unknown, value: unknown): void {
    const more = wideBytes(sizeOf(value)) - wideBytes(sizeOf(old));
    if (more !== 0) this.#take(more, more);
  }

  /** Lets go of every entry. */
  release(): void {
    this.#budget.giveBack(this.#bytes, this.wide);
    this.#entries = this.#bytes = this.wide = 0;
  }

  #take(bytes: number, wide: number): void {
    if (!this.#budget.take(bytes, wide)) {
      const [what, remedy] = PURPOSES[this.#purpose];
      throw limitExceeded("memory", this.#budget.limits, what, remedy);
    }
    this.#bytes += bytes;
    this.wide += wide;
  }
}
