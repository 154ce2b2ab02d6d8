import type { Row } from "../../../src/plan/evaluate.js";
import type { Expr, GroupFrom } from "../../../src/plan/query.js";
import { budgetFor, Memory } from "../../../src/source/memory.js";
import { type Hash, hasher } from "../../../src/values/keys.js";
import { BLOCK } from "../column-cache/blocks.js";
import { type Fold, foldOf } from "./folds.js";
import { constant, folding, type Loop, withDoubles } from "./loops.js";
import { type Getter, type Kernel, rowByRow, type Scope } from "./scope.js";
import { vectorExpressionOf } from "./vector-expressions.js";

/** More than a `Map` can hold, so two numbers of groups combine into one that no other pair gives. */
const SPAN = 2 ** 26;
const MOST_DENSE = 2 ** 20;
/** What a group takes for the number of each key, and the state of each aggregate. */
const STATE_BYTES = 48;

/** Takes blocks of rows, and gives a row for each group, in the order in which they first appear. */
export class Groups {
  readonly #numbers: Kernel;
  readonly #getters: readonly Getter[];
  readonly #folds: readonly Fold[];
  readonly #keys: Row[] = [];
  readonly #memory: Memory;

  constructor({ keys, aggregates }: GroupFrom, scope: Scope, signal: AbortSignal) {
    this.#memory = new Memory(budgetFor(signal), "group", (keys.length + aggregates.length) * STATE_BYTES);
    this.#numbers = groupNumbers(keys, scope);
    this.#getters = keys.map((key) => scope.getter(key));
    this.#folds = aggregates.map((aggregate) => foldOf(aggregate, scope, this.#memory));
    // With no keys there is one group, even over no rows.
    if (keys.length === 0) this.#open(0);
  }

  add(rows: Int32Array): void {
    withDoubles((groups) => {
      this.#numbers(rows, groups);
      if (this.#getters.length > 0)
        for (let i = 0; i < rows.length; i++) if (groups[i] === this.#keys.length) this.#open(rows[i]);
      for (const fold of this.#folds) fold.add(rows, groups);
    });
  }

  *batches(): Generator<Row[]> {
    for (let from = 0; from < this.#keys.length; from += BLOCK) {
      const keys = this.#keys.slice(from, from + BLOCK);
      yield keys.map((values, i) => [...values, ...this.#folds.map((fold) => fold.result(from + i))]);
    }
  }

  #open(row: number): void {
    const keys = this.#getters.map((valueAt) => valueAt(row));
    this.#memory.hold(keys);
    this.#keys.push(keys);
    for (const fold of this.#folds) fold.open();
  }
}

/** Numbers what it is given from zero, in order of appearance. */
function numbering(): (hash: Hash) => number {
  const numbers = new Map<Hash, number>();
  return (hash) => numbers.get(hash) ?? numbers.set(hash, numbers.size).size - 1;
}

function groupNumbers(keys: readonly Expr[], scope: Scope): Kernel {
  if (keys.length === 0) return constant(0);
  return keys.map((key) => keyNumbers(key, scope)).reduce((earlier, next) => folding(pairing(), [earlier, next]));
}

function pairing(): Loop {
  const numberOf = numbering();
  return (a, b, count) => {
    for (let i = 0; i < count; i++) a[i] = numberOf(a[i] + b[i] * SPAN);
  };
}

function keyNumbers(key: Expr, scope: Scope): Kernel {
  const numberOf = numbering();
  const numberAt = (): ((row: number) => number) => {
    const [valueAt, hash] = [scope.getter(key), hasher(key.type)];
    return (row) => numberOf(hash(valueAt(row)));
  };
  const memoised = scope.memoised(key, numberAt);
  const compiled = memoised ? undefined : vectorExpressionOf(key, scope);
  if (!compiled) return memoised ?? rowByRow(numberAt());
  // Small integers, the usual keys, find their numbers in an array, which is much quicker than a map.
  const known = new Int32Array(compiled.bound < MOST_DENSE ? compiled.bound + 1 : 0);
  return (rows, out) => {
    compiled.run(rows, out);
    for (let i = 0; i < rows.length; i++) {
      const units = out[i];
      const slot = units >>> 0;
      if (slot !== units || slot >= known.length) out[i] = numberOf(units);
      else {
        known[slot] ||= numberOf(units) + 1;
        out[i] = known[slot] - 1;
      }
    }
  };
}
