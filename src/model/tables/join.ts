import { checkCount, checkKeys, hintFor } from "../../source/arguments.js";
import type { Columns } from "../sets/rows.js";
import type { ColumnType } from "./columns.js";

/** A second table whose columns a model takes as its own. */
export interface Join<C extends Columns = Columns> {
  /** The source that holds it, which may be another than the model's. */
  readonly source: string;
  /** Its stored name. */
  readonly name: string;
  /** Those that the model takes. They are null where it has no row. */
  readonly columns: C;
  /** The stored name of the column that holds the model's id, or several. Without it, named like the id. */
  readonly key?: string | readonly string[] | undefined;
  /** A SQL table's schema. */
  readonly schema?: string | undefined;
}

/**
 * Merges a table that has at most one row for each row of the model's own. Its columns are null where it has none.
 * `key` is the stored name of the column that holds the model's id; without it, that is named like the id.
 *
 * ```ts
 * table("shop", "product", columns, { joins: [join("depot", "inventory", { stock: t.int() }, { key: "product_id" })] })
 * ```
 */
export function join<C extends Columns>(
  source: string,
  name: string,
  columns: C,
  options?: Pick<Join, "key" | "schema">,
): Join<C>;
export function join(...args: [string, string, Columns, Pick<Join, "key" | "schema">?]): Join {
  const [source, name, columns, options] = args;
  checkCount("join", args, 4, "invalid_model");
  checkKeys("join()", options, ["key", "schema"], hintFor("on from to where type foreignKey localField foreignField"));
  return { ...options, source, name, columns };
}

/** A joined column may be null when read, yet still be required of a new row. */
type Joined<C extends Columns> = {
  [N in keyof C]: C[N] extends ColumnType<infer T, infer K, infer Marks>
    ? ColumnType<T | null, K, Marks | (null extends T ? never : "required")>
    : never;
};

export type WithJoins<C extends Columns, J> = J extends readonly [Join<infer First>, ...infer Rest]
  ? WithJoins<C & Joined<First>, Rest>
  : C;
