import type { Table } from "../../plan/table.js";
import type { Place, Stores } from "../run.js";

const LATE_MS = 1000;

/** A store that never answered may still apply the write, after a reader has cached the old rows again. */
export function changedLate(stores: Stores, tables: readonly Table[]): void {
  setTimeout(() => stores.changed(tables), LATE_MS).unref();
}

export interface HeldChanges {
  readonly changed: Stores["changed"];
  /** Call when the transaction has ended; `uncertain` if its commit got no answer. */
  release(uncertain?: boolean): Promise<void>;
}

/** Holds back a transaction's invalidations. Before its commit, a reader would only cache the old rows again. */
export function holdChanges(stores: Stores, { location }: Place): HeldChanges {
  let held: Set<Table> | undefined = new Set();
  return {
    changed(tables) {
      for (const table of tables) if (table.location === location) held?.add(table);
      return stores.changed(tables.filter((table) => !held?.has(table)));
    },
    release(uncertain) {
      const tables = [...(held ?? [])];
      held = undefined;
      if (uncertain) changedLate(stores, tables);
      return stores.changed(tables);
    },
  };
}
