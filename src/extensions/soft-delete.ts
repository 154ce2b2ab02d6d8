import { SetwiseError } from "../errors.js";
import type { Expr } from "../model/expressions/expr.js";
import type { Condition, Typed } from "../model/expressions/kinds.js";
import type { ExtendedTable, Extension } from "../model/tables/extension.js";

/** What `softDelete` adds to each of its table's sets. */
export interface SoftDeleteMethods {
  /** This set with its deleted rows too. */
  withDeleted(): this;
  /** Just the deleted rows that this set would have. */
  onlyDeleted(): this;
  /** Brings back the rows of `onlyDeleted()`, and says how many. */
  restore(): Promise<number>;
  /** Removes the rows of `onlyDeleted()` for good, and says how many. */
  purge(): Promise<number>;
}

type Marked<N extends string> = Readonly<Record<N, Typed<unknown, "boolean" | "timestamp">>>;

/** The part of a set that the methods use. */
interface Rows<N extends string> extends SoftDeleteMethods {
  where(condition: (row: Marked<N>) => Condition): this;
  updateAll(changes: Record<string, unknown>): Promise<number>;
  deleteAll(): Promise<number>;
}

/** Makes a delete set a boolean flag or a nullable timestamp, and hides the rows that have it set. */
export function softDelete<const N extends string>(column: N): Extension<Marked<N>, N, SoftDeleteMethods>;
export function softDelete<N extends string>(
  column: N,
  ...extra: unknown[]
): Extension<Marked<N>, N, SoftDeleteMethods> {
  if (extra.some((arg) => arg !== undefined))
    throw new SetwiseError("invalid_model", "softDelete() takes one argument, a column's name.");

  function markOf({ columns }: ExtendedTable): { isFlag: boolean; nullable: boolean } {
    const { type, nullable = false } = columns.find(({ name }) => name === column) ?? {};
    if (type === "boolean" || (type === "timestamp" && nullable)) return { isFlag: type === "boolean", nullable };
    throw new SetwiseError("invalid_model", `"${column}" must be a boolean column or a nullable timestamp.`, {
      column,
    });
  }
  const live = (table: ExtendedTable): false | null => (markOf(table).isFlag ? false : null);
  const flagIn = (row: Marked<N>): Expr<boolean | null> => row[column] as Expr<boolean | null>;

  function isLive(row: Marked<N>, table: ExtendedTable): Condition {
    const { isFlag, nullable } = markOf(table);
    const flag = flagIn(row);
    return !isFlag ? flag.isNull() : nullable ? flag.eq(false).or(flag.isNull()) : flag.eq(false);
  }

  return {
    name: "softDelete",
    pure: true,
    fills: [column],
    condition: Object.assign(isLive, { immutable: true }),
    beforeWrite(write) {
      if (write.kind === "insert")
        for (const row of write.rows) if (row[column] === undefined) row[column] = live(write.table);
      if (write.kind !== "delete") return undefined;
      // A row that is deleted again keeps its first time.
      return {
        update: {
          [column]: markOf(write.table).isFlag || (write.row[column] as Expr<Date | null>).coalesce(new Date()),
        },
      };
    },
    methods: ({ lifted, unhooked, tableOf }) => ({
      withDeleted(...args: unknown[]) {
        refuseArguments("withDeleted", args);
        return lifted(this);
      },
      onlyDeleted(...args: unknown[]) {
        refuseArguments("onlyDeleted", args);
        const { isFlag } = markOf(tableOf(this));
        return lifted(this as Rows<N>).where((row) => (isFlag ? flagIn(row).eq(true) : flagIn(row).isNotNull()));
      },
      async restore(...args: unknown[]) {
        refuseArguments("restore", args);
        return (this.onlyDeleted() as Rows<N>).updateAll({ [column]: live(tableOf(this)) });
      },
      async purge(...args: unknown[]) {
        refuseArguments("purge", args);
        return unhooked(this.onlyDeleted() as Rows<N>).deleteAll();
      },
    }),
  };
}

/** `purge({ id: 1 })` must not purge every row. */
function refuseArguments(method: string, args: readonly unknown[]): void {
  if (args.every((arg) => arg === undefined)) return;
  throw new SetwiseError(
    "invalid_query",
    `${method}() takes no arguments. Narrow the set first: withId(1).${method}().`,
  );
}
