import { DataSet } from "./data-set.js";
import type { Extension } from "./extension.js";
import type { Columns, Fields } from "./rows.js";

/** The key under which a model class keeps what `table()` was given. */
export const DEFINITION = Symbol("definition");

export interface TableOptions<C extends Columns> {
  readonly extensions?: readonly Extension<Fields<C>>[];
  /** A SQL table's schema. Without this, a name such as "billing.invoice" gives it. */
  readonly schema?: string;
}

export interface Definition extends TableOptions<Columns> {
  /** Undefined for embedded documents. */
  readonly place: { readonly source: string; readonly name: string } | undefined;
  readonly columns: Columns;
}

/**
 * The base class of a model: a table or view called `name` in the source that `federation` binds to `source`.
 *
 * ```ts
 * class Clients extends table("crm", "client", { id: t.int().id(), name: t.text() }) {
 *   orders = this.many(Orders, "clientId");
 * }
 * ```
 */
export function table<C extends Columns>(
  source: string,
  name: string,
  columns: C,
  options: TableOptions<NoInfer<C>> = {},
): new () => DataSet<C> {
  return modelOf({ ...(options as TableOptions<Columns>), place: { source, name }, columns });
}

/** The base class of documents that lie in an array inside another table's rows. See `DataSet.embedded`. */
export function embedded<C extends Columns>(columns: C): new () => DataSet<C> {
  return modelOf({ place: undefined, columns });
}

function modelOf<C extends Columns>(definition: Definition): new () => DataSet<C> {
  return Object.assign(class extends DataSet<C> {}, { [DEFINITION]: definition });
}
