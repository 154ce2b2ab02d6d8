import type { CachedOptions } from "../../cache/options.js";
import { SetwiseError } from "../../errors.js";
import { checkCount, checkKeys, type Hints, hintFor } from "../../source/arguments.js";
import { DataSet } from "../sets/data-set.js";
import type { Columns, Fields } from "../sets/rows.js";
import type { Sql } from "../sql/fragment.js";
import type { DataRecord, RecordsWith, Supplies } from "../writes/types.js";
import type { Extension } from "./extension.js";
import { accessFor } from "./extension-access.js";
import type { Join, WithJoins } from "./join.js";

/** The key under which a model class keeps what `table()` was given. */
export const DEFINITION = Symbol("definition");

type AnyExtension<Row = never> = Extension<Row, string>;

/** What a table has besides its columns: the last argument of `table()`. */
export interface TableOptions<
  C extends Columns,
  E = readonly AnyExtension<Fields<C>>[],
  J = readonly Join[],
  M = unknown,
> {
  /** Standing conditions, hooks and methods, such as `softDelete("deletedAt")`. Hooks run in this order. */
  readonly extensions?: E;
  /** Tables whose columns this one takes as its own. See `join`. */
  readonly joins?: J;
  /** Methods for the records that `load` gives. */
  readonly records?: M & ThisType<DataRecord<C> & M>;
  /** A SQL table's schema. Without this, a name such as "billing.invoice" gives it. */
  readonly schema?: string;
  /** Caches its rows in every query that does not call `cached` itself. */
  readonly cached?: CachedOptions | false;
  /**
   * The stored tables whose changes show in this one, such as all those beneath a view. A write to one of them
   * invalidates what is cached of this table. A plain name is in the same source.
   */
  readonly dependsOn?: readonly (string | { readonly source: string; readonly name: string })[];
}

export interface Definition extends TableOptions<Columns, readonly AnyExtension<unknown>[], readonly Join[], object> {
  /** Undefined for embedded documents. */
  readonly place: { readonly source: string; readonly name: string | Sql<unknown> } | undefined;
  readonly columns: Columns;
}

/** What a list of extensions adds to a table's sets. */
export type Extended<E> = E extends readonly [infer First, ...infer Rest]
  ? (First extends { readonly methods?: (access: never) => infer Methods } ? Methods : unknown) &
      (First extends { readonly fills?: readonly (infer N extends string)[] }
        ? string extends N
          ? unknown
          : Supplies<N>
        : unknown) &
      Extended<Rest>
  : unknown;

/**
 * The base class of a model: a table or view called `name` in the source that `federation` binds to `source`.
 * In a SQL source, a query or the text of a SELECT can take the name's place; the model is then read-only.
 *
 * ```ts
 * class Clients extends table("crm", "client", { id: t.int().id(), name: t.text() }) {
 *   orders = this.many(Orders, "clientId");
 * }
 * ```
 */
export function table<C extends Columns>(source: string, name: string | Sql<unknown>, columns: C): new () => DataSet<C>;
export function table<
  C extends Columns,
  const J extends readonly Join[] = [],
  const E extends readonly AnyExtension<Fields<NoInfer<WithJoins<C, J>>>>[] = readonly AnyExtension<
    Fields<WithJoins<C, J>>
  >[],
  M = unknown,
>(
  source: string,
  name: string | Sql<unknown>,
  columns: C,
  options: TableOptions<NoInfer<WithJoins<C, J>>, E, J, M>,
): new () => DataSet<WithJoins<C, J>> & Extended<E> & (unknown extends M ? unknown : RecordsWith<M>);
export function table(...args: [string, string | Sql<unknown>, Columns, object?]): new () => object {
  const [source, name, columns, options] = args;
  checkCount("table", args, 4, "invalid_model");
  checkKeys("table()", options, TABLE_OPTIONS, TABLE_MISTAKES);
  for (const extension of (options as Definition | undefined)?.extensions ?? []) checkExtension(extension);
  return modelOf({ ...options, place: { source, name }, columns });
}

/** The base class of documents that lie in an array inside another table's rows. See `DataSet.embedded`. */
export function embedded<C extends Columns>(columns: C): new () => DataSet<C>;
export function embedded(...args: [Columns]): new () => object {
  checkCount("embedded", args, 1, "invalid_model");
  return modelOf({ place: undefined, columns: args[0] });
}

const TABLE_OPTIONS = ["extensions", "joins", "records", "schema", "cached", "dependsOn"];
const TABLE_MISTAKES: Hints = {
  ...hintFor("where condition filter scope defaultScope", "Write { extensions: [{ name, condition: (row) => … }] }."),
  ...hintFor(
    "timestamps softDelete paranoid validate hooks",
    'Write { extensions: [timestamps(), softDelete("deletedAt")] }.',
  ),
  ...hintFor("id primaryKey unique indexes", "Mark the columns with id() or unique()."),
  ...hintFor("tableName collection readOnly ttl"),
};
const EXTENSION_MEMBERS = ["name", "condition", "fills", "beforeWrite", "pure", "afterWrite", "methods"];
const EXTENSION_MISTAKES: Hints = {
  ...hintFor("where filter", "Write condition: (row) => …."),
  ...hintFor(
    "beforeInsert beforeCreate beforeUpdate beforeDelete beforeSave afterInsert afterCreate afterUpdate afterDelete afterSave",
    "Write beforeWrite or afterWrite, and look at the write's kind.",
  ),
};

function checkExtension(extension: AnyExtension<unknown>): void {
  if (typeof extension === "function")
    throw new SetwiseError("invalid_model", "An extension is an object. Call its function, as in timestamps().");
  // One that has a condition or a hook may keep helpers of any name beside them.
  const hasEffect = extension?.condition ?? extension?.beforeWrite ?? extension?.afterWrite;
  checkKeys("An extension", extension, EXTENSION_MEMBERS, hasEffect ? {} : EXTENSION_MISTAKES);
}

function modelOf<C extends Columns>(definition: Definition): new () => DataSet<C> {
  const model = class extends DataSet<C> {};
  for (const extension of definition.extensions ?? []) {
    Object.defineProperties(
      model.prototype,
      Object.getOwnPropertyDescriptors(extension.methods?.(accessFor(extension)) ?? {}),
    );
  }
  return Object.assign(model, { [DEFINITION]: definition });
}
