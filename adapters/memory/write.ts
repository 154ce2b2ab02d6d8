import type { Column } from "../../src/plan/table.js";
import type { Write, WriteResult } from "../../src/plan/write.js";
import { countedColumns, generateValues } from "../../src/source/generate.js";
import { columnsReader, KeyChecker, recordMatcher, unchangedIn } from "../../src/source/record-writes.js";
import { withValues } from "../../src/source/with-values.js";
import { checkSingle, uniqueKeys } from "../../src/source/write-errors.js";
import type { Heap } from "./heap.js";
import { FORMAT } from "./records.js";
import type { MemorySlot, Session } from "./store.js";

/** What a statement would make of each row that it touches. */
type Outcome = Map<MemorySlot, object | undefined>;

/** Works a statement out in full before it changes anything, and again if it had to wait for a row. */
export async function applyWrite(write: Write, session: Session, signal: AbortSignal): Promise<WriteResult> {
  const { table } = write;
  const heap = session.store.heap(table.name);
  while (true) {
    const outcome = write.kind === "insert" ? inserted(write, heap) : changed(write, heap, session);
    const holder =
      [...outcome.keys()].find(({ owner }) => owner && owner !== session)?.owner ??
      checkKeys(write, outcome, heap, session);
    if (holder) {
      await session.waitFor(holder, table, signal);
      continue;
    }
    const read = write.kind !== "delete" && write.returning ? columnsReader(table, table.columns, FORMAT) : undefined;
    const rows = read && [...outcome.values()].map((record) => read(record as object, () => "as written"));
    for (const [slot, record] of outcome) {
      if (write.kind === "insert") heap.slots.push(slot);
      session.change(heap, slot, record);
    }
    return { count: outcome.size, ...(rows && { rows }) };
  }
}

function inserted({ table, rows }: Extract<Write, { kind: "insert" }>, heap: Heap<Session>): Outcome {
  const greatest = new Map(countedColumns(table, rows).map((column) => [column, heap.index([column]).greatest]));
  const slot = (): MemorySlot => ({ committed: undefined, owner: undefined, pending: undefined });
  return new Map(generateValues(table, rows, greatest).map((row) => [slot(), withValues({}, table.columns, row)]));
}

function changed(write: Exclude<Write, { kind: "insert" }>, heap: Heap<Session>, session: Session): Outcome {
  const match = recordMatcher(write, FORMAT);
  const columns = assigned(write);
  const isUnchanged = columns.map((column) => unchangedIn(column, FORMAT));
  const outcome: Outcome = new Map();
  session.noteRead(write.table.name);
  heap.slots.forEach((slot, index) => {
    const record = session.see(slot);
    const values = record && match(record, () => `index ${index}`);
    if (!values) return;
    session.checkCurrent(slot, write.table);
    const differs = (_: unknown, i: number): boolean => !isUnchanged[i](record, values[i]);
    outcome.set(
      slot,
      write.kind === "delete" ? undefined : withValues(record, columns.filter(differs), values.filter(differs)),
    );
  });
  checkSingle(write, outcome.size);
  return outcome;
}

function assigned(write: Write): readonly Column[] {
  return write.kind === "insert"
    ? write.table.columns
    : write.kind === "update"
      ? write.set.map(({ column }) => column)
      : [];
}

/** Throws if a key would repeat. Gives the transaction to wait for, if that depends on how one ends. */
function checkKeys(write: Write, outcome: Outcome, heap: Heap<Session>, session: Session): Session | undefined {
  const columns = assigned(write);
  for (const key of uniqueKeys(write.table).filter((each) => each.some((column) => columns.includes(column)))) {
    const index = heap.index(key);
    const checker = new KeyChecker(key);
    const keys = [...outcome.values()].map((record) => index.keyOf(record as object));
    for (const values of keys) checker.claim(values);
    for (const other of keys.flatMap((values) => index.find(values)).filter((slot) => !outcome.has(slot))) {
      if (other.owner && other.owner !== session) return other.owner;
      const record = other.owner ? other.pending : other.committed;
      if (record) checker.check(index.keyOf(record));
    }
  }
  return undefined;
}
