import type { Condition } from "../expressions/kinds.js";
import type { HasFields } from "../sets/rows.js";
import type { UntypedRow, UntypedSet } from "../sets/untyped.js";
import type { FieldDescription } from "./describe.js";

/**
 * Behaviour that a table takes on through `table(…, { extensions })`.
 * `Row` is what it needs of the table's fields, `Filled` the columns that it fills, and `Methods` what it adds to sets.
 */
export interface Extension<Row = unknown, Filled extends string = never, Methods = unknown> {
  /** What errors call it. */
  readonly name: string;
  /**
   * A filter that is added to every query on this table. No write may make a row fail it. It is evaluated for each
   * call, so it may read the clock or the current tenant.
   */
  readonly condition?: ((row: Row, table: ExtendedTable) => Condition) & Immutable;
  /** Columns that an insert may leave out because this fills them. `replace` leaves them as they are. */
  readonly fills?: readonly Filled[];
  /** Sees every write first. It may change the rows or changes in place, or throw to refuse. */
  readonly beforeWrite?: (write: PendingWrite<Row>) => Awaitable<DeleteInstead | undefined> | Awaitable<void>;
  /** Promises that `beforeWrite` writes nothing itself, so that a write needs no transaction on its account. */
  readonly pure?: boolean;
  /** Follows every write. Where the store has transactions it runs in the write's own, so a throw undoes the write. */
  readonly afterWrite?: (write: PendingWrite<Row>, outcome: WriteOutcome) => Awaitable<unknown>;
  /** Gives methods for the table's sets. */
  readonly methods?: (access: ExtensionAccess) => Methods;
}

interface Immutable {
  /** Promises that the function gives the same expression on every call, so that it is evaluated only once. */
  readonly immutable?: boolean;
}

export type Awaitable<T> = T | PromiseLike<T>;

/** What an extension is told of the table that it is on. */
export interface ExtendedTable {
  /** The stored name. */
  readonly name: string;
  /** Their names in the model, and their types. */
  readonly columns: readonly FieldDescription[];
}

/** What only an extension's own methods can do with a set. */
export interface ExtensionAccess {
  /** The table of a set, such as the one that a method was called on. */
  tableOf(set: object): ExtendedTable;
  /** The set without this extension's standing condition. */
  lifted<S extends object>(set: S): S;
  /** The set with writes that skip this extension's hooks. */
  unhooked<S extends object>(set: S): S;
}

interface WriteContext {
  /** The table that is written. */
  readonly table: ExtendedTable;
  /** Another table's set, in the same transaction as this write if there is one. */
  setOf<S extends HasFields>(model: new () => S): S;
}

/** What a hook is given. Tell the three apart by `kind`. */
export type PendingWrite<Row = unknown> = PendingInsert | PendingUpdate<Row> | PendingDelete<Row>;

/** One batch of new rows, with their defaults. Values that the store generates are absent. */
export interface PendingInsert extends WriteContext {
  /** Rows are added. */
  readonly kind: "insert";
  /** `beforeWrite` may change their fields in place. */
  readonly rows: readonly UntypedRow[];
}

/** A change to some rows. Hooks see it once, but in `map` once for each row. */
export interface PendingUpdate<Row = unknown> extends WriteContext {
  /** Rows are changed. */
  readonly kind: "update";
  /** The rows that it is aimed at. */
  readonly set: UntypedSet;
  /** New values by column: plain values, or expressions of `row`. */
  readonly changes: UntypedRow;
  /** The old row's fields as expressions, from which to make new values in `changes`. */
  readonly row: Row;
  /** Whether another extension turned a delete into this. */
  readonly insteadOfDelete: boolean;
  /** Reads the rows as the changes so far would leave them. */
  preview(): AsyncIterable<UntypedRow>;
}

/** A removal of some rows. `beforeWrite` may return `{ update: changes }` to change them instead. */
export interface PendingDelete<Row = unknown> extends WriteContext {
  /** Rows are removed. */
  readonly kind: "delete";
  /** The rows that it is aimed at. */
  readonly set: UntypedSet;
  /** A row's fields as expressions, for the changes of an update that takes its place. */
  readonly row: Row;
}

/** What `beforeWrite` returns to turn a delete into an update, which may take the rows out of this extension's condition. */
interface DeleteInstead {
  readonly update: UntypedRow;
}

/** What `afterWrite` is told of the write that it follows. */
export interface WriteOutcome {
  /** The rows that were inserted, or that matched. */
  readonly count: number;
  /** The rows as stored: for an insert, and for an update of one row by its id. */
  readonly rows: readonly UntypedRow[] | undefined;
}
