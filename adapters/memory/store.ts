import type { Table } from "../../src/plan/table.js";
import { untilAborted } from "../../src/source/abort.js";
import type { Isolation } from "../../src/source/source.js";
import { collision } from "../../src/source/write-errors.js";
import { Heap, type Slot } from "./heap.js";

export type MemorySlot = Slot<Session>;

/** The tables of one source. Each is the caller's own array until it is first written, and a copy from then on. */
export class Store {
  readonly #given: Readonly<Record<string, readonly object[]>>;
  readonly heaps = new Map<string, Heap<Session>>();
  /** The open transactions that read the tables as they were when they began. */
  readonly snapshots = new Set<Session>();

  constructor(given: Readonly<Record<string, readonly object[]>>) {
    this.#given = given;
  }

  has(name: string): boolean {
    return this.heaps.has(name) || Object.hasOwn(this.#given, name);
  }

  /** A table's records, as a transaction sees them or else as committed. */
  records(name: string, session?: Session): readonly object[] {
    const heap = this.heaps.get(name);
    if (heap) return heap.slots.flatMap((slot) => (session ? session.see(slot) : slot.committed) ?? []);
    const records = Object.hasOwn(this.#given, name) ? this.#given[name] : undefined;
    if (!Array.isArray(records)) throw new Error(`memory() was given no array named "${name}".`);
    const odd = records.findIndex((record) => typeof record !== "object" || record === null);
    if (odd >= 0) throw new Error(`The row at index ${odd} is not an object.`);
    return [...records];
  }

  heap(name: string): Heap<Session> {
    if (!this.heaps.has(name)) this.heaps.set(name, new Heap(this.records(name)));
    return this.heaps.get(name) as Heap<Session>;
  }
}

interface Undo {
  readonly heap: Heap<Session>;
  readonly slot: MemorySlot;
  readonly before: Pick<MemorySlot, "owner" | "pending">;
}

/** A transaction, with row locks and isolation as in PostgreSQL. A write on its own is a short one. */
export class Session {
  readonly store: Store;
  readonly #source: string;
  readonly #undo: Undo[] = [];
  /** What the rows that others have changed since it began used to be. */
  readonly #snapshot: Map<MemorySlot, object | undefined> | undefined;
  /** For a serializable transaction, each table's revision when it began, and the tables that it read. */
  readonly #began: ReadonlyMap<string, number> | undefined;
  readonly #read = new Set<string>();
  #rolledBack = false;
  #waitingFor: Session | undefined;
  #waiters: (() => void)[] = [];

  constructor(store: Store, source: string, isolation?: Isolation) {
    this.store = store;
    this.#source = source;
    if (isolation === "serializable")
      this.#began = new Map([...store.heaps].map(([name, { revision }]) => [name, revision]));
    if (isolation !== "serializable" && isolation !== "repeatable read") return;
    this.#snapshot = new Map();
    store.snapshots.add(this);
  }

  /** A point to roll back to. */
  get mark(): number {
    return this.#undo.length;
  }

  noteRead(name: string): void {
    this.#read.add(name);
  }

  see(slot: MemorySlot): object | undefined {
    return slot.owner === this ? slot.pending : this.#snapshot?.has(slot) ? this.#snapshot.get(slot) : slot.committed;
  }

  /** Refuses to change a row that it sees only as it was. */
  checkCurrent(slot: MemorySlot, table: Table): void {
    if (slot.owner !== this && this.#snapshot?.has(slot)) throw collision(table, "a row has changed since it began");
  }

  change(heap: Heap<Session>, slot: MemorySlot, record: object | undefined): void {
    this.#undo.push({ heap, slot, before: { owner: slot.owner, pending: slot.pending } });
    Object.assign(slot, { owner: this, pending: record });
    if (record) heap.record(slot, record);
  }

  /** Waits until another transaction has let go of some rows. */
  async waitFor(other: Session, table: Table, signal: AbortSignal): Promise<void> {
    for (let at: Session | undefined = other; at; at = at.#waitingFor) {
      if (at === this) throw collision(table, "each waits for a row that the other holds");
    }
    this.#waitingFor = other;
    try {
      await untilAborted(new Promise<void>((resolve) => other.#waiters.push(resolve)), signal);
    } finally {
      this.#waitingFor = undefined;
    }
    // Nothing would ever free a row that it took now.
    if (this.#rolledBack) throw new Error("the transaction was rolled back while this write waited for a row");
  }

  rollbackTo(mark: number): void {
    for (const { slot, before } of this.#undo.splice(mark).reverse()) Object.assign(slot, before);
    for (const wake of this.#waiters.splice(0)) wake();
  }

  rollback(): void {
    this.#rolledBack = true;
    this.store.snapshots.delete(this);
    this.rollbackTo(0);
  }

  commit(): void {
    const { heaps, snapshots } = this.store;
    const began = this.#began;
    if (
      began &&
      this.mark > 0 &&
      [...this.#read].some((name) => (heaps.get(name)?.revision ?? 0) !== (began.get(name) ?? 0))
    ) {
      this.rollback();
      throw collision({ source: this.#source }, "a table that it read has changed since it began");
    }
    snapshots.delete(this);
    const shrunk = new Set<Heap<Session>>();
    for (const { heap, slot } of this.#undo.splice(0)) {
      if (slot.owner !== this) continue;
      for (const other of snapshots) if (!other.#snapshot?.has(slot)) other.#snapshot?.set(slot, slot.committed);
      Object.assign(slot, { committed: slot.pending, owner: undefined, pending: undefined });
      heap.revision++;
      if (!slot.committed) shrunk.add(heap);
    }
    if (snapshots.size === 0)
      for (const heap of shrunk) heap.slots = heap.slots.filter((slot) => slot.committed ?? slot.owner);
    this.rollbackTo(0);
  }
}
