import type { FetchOptions, Stores } from "../engine/run.js";
import { inDoubt, type Logged, withApplied } from "../engine/writes/applied.js";
import { hasEnded, transact } from "../engine/writes/transaction.js";
import { SetwiseError } from "../errors.js";
import { untilAborted } from "../source/abort.js";
import { guardMethods } from "../source/arguments.js";
import type { Isolation, Source } from "../source/source.js";
import { show } from "../values/write.js";
import { optionsAfter } from "./arguments/options.js";
import { setOf } from "./sets/row-set.js";
import type { Entity } from "./sets/state.js";
import { SqlRunner } from "./sql/runner.js";

/** Its isolation, and a `signal` or `timeout` that covers all of the work inside. */
export interface TransactionOptions extends FetchOptions {
  /** Without it, the store's default. */
  readonly isolation?: Isolation | undefined;
}

const GUARDING = { signatures: { transaction: optionsAfter(2, "isolation") } };
const LEVELS: readonly unknown[] = ["read committed", "repeatable read", "serializable"];

/** A federation's sets, as they are for these stores, its `transaction` and its `sql`. */
export function setsOf(
  entities: ReadonlyMap<string, Entity>,
  sources: ReadonlyMap<string, Source>,
  stores: Stores,
): object {
  async function transaction(
    source: string,
    work: (tx: object) => unknown,
    options: TransactionOptions = {},
  ): Promise<unknown> {
    const refuse = (problem: string): SetwiseError =>
      new SetwiseError("invalid_transaction", `transaction() ${problem}.`, { source });
    const location = sources.get(source)?.location;
    const isolation = options?.isolation;
    const outer = stores.confinedTo;
    if (!location)
      throw refuse(`names the source ${show(source)}, but the sources are: ${[...sources.keys()].join(", ")}`);
    if (typeof work !== "function") throw refuse("needs a function to run");
    if (isolation !== undefined && !LEVELS.includes(isolation))
      throw refuse(`takes the isolation ${LEVELS.map(show).join(", ")}, not ${show(isolation)}`);
    if (outer && outer.location !== location)
      throw refuse(`on source "${source}" cannot be inside one on source "${outer.source}"`);
    if (outer && isolation) throw refuse("inside another keeps that one's isolation");
    if (outer && stores.source(outer).savepoints === false) {
      const message = `Source "${source}" has no savepoints, so its transactions cannot be nested. Use the outer transaction's tx.`;
      throw new SetwiseError("unsupported", message, { source });
    }

    const confinedTo = { source, location };
    const writes = new Map<string, Logged>();
    const written = stores.written ?? ((write) => writes.set(`${write.kind} ${write.table}`, inDoubt(write)));
    let isInDoubt = false;
    const undone = (uncertain: boolean): void => {
      isInDoubt = uncertain;
    };
    const within = stores.calls.start(options, stores.within);
    const { signal } = within;
    try {
      signal.throwIfAborted();
      return await transact(stores, confinedTo, { signal, isolation, undone }, async (inner) => {
        const tx = Object.freeze(setsOf(entities, sources, { ...inner, confinedTo, written, within }));
        return untilAborted(Promise.resolve(work(tx)), signal);
      });
    } catch (error) {
      throw isInDoubt && writes.size > 0 ? withApplied(error, writes.values()) : error;
    } finally {
      // Its reads of other sources have no time limit or signal but this one.
      within.stop(hasEnded(source));
      within.end(true);
    }
  }

  const sets = Object.fromEntries([...entities].map(([name, entity]) => [name, setOf({ ...entity.all(), stores })]));
  const sql = (source: string): SqlRunner => new SqlRunner(source, sources, stores);
  // A table may have one of these names, and then keeps it.
  for (const [name, value] of Object.entries(guardMethods({ transaction, sql }, GUARDING)))
    if (!entities.has(name)) Object.defineProperty(sets, name, { value });
  return sets;
}
