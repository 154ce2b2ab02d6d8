import { invalidQuery } from "../../errors.js";
import { isPlainObject } from "../../values/json.js";
import type { Typed as Declared } from "../../values/types.js";
import type { Typed } from "../expressions/kinds.js";
import { termOf } from "../expressions/operands.js";
import { type Draft, draft, separated } from "./draft.js";
import { type ColumnTypes, Sql } from "./fragment.js";
import { identifier, withAlias } from "./names.js";
import { column, type SqlColumn } from "./operands.js";

/** A column such as "c.name" or "c.name as client", an object of columns by their new names, or SQL as it stands. */
export type SqlSelection = string | Sql<unknown> | Readonly<Record<string, SqlColumn>>;

type LastStep<S> = S extends `${string}.${infer Rest}` ? LastStep<Rest> : S;
type NameOf<S> = S extends `${string} as ${infer Alias}` ? Alias : LastStep<S>;
type ValueIn<From, X> = X extends `${infer Path} as ${string}`
  ? ValueIn<From, Path>
  : X extends keyof From
    ? From[X]
    : X extends Typed<infer T>
      ? T
      : unknown;

/** A selection as pairs of a name and a type. */
type Pairs<From, S> = S extends "*"
  ? { [N in keyof From]: [N, From[N]] }[keyof From]
  : S extends `${string}.*` | Sql<unknown>
    ? [string, unknown]
    : S extends string
      ? [NameOf<S>, ValueIn<From, S>]
      : { [N in keyof S]: [N, ValueIn<From, S[N]>] }[keyof S];

type FromPairs<P> = { [E in P as E extends [infer N extends PropertyKey, unknown] ? N : never]: E[1 & keyof E] };

/** The row that a selection makes of the row `From`. */
export type SelectedRow<From, S> = FromPairs<Pairs<From, S>>;

export interface Selection {
  readonly draft: Draft;
  readonly types: ColumnTypes;
}

/** What is known of the columns of the first table of a query. */
export interface Known {
  readonly alias: string | undefined;
  readonly types: ColumnTypes;
}

export const NOTHING_KNOWN: Known = { alias: undefined, types: new Map() };

export function selection(items: readonly unknown[], known: Known, method: string): Selection {
  const types = new Map<string, Declared>();
  const own = (path: string): string =>
    known.alias !== undefined && path.startsWith(`${known.alias}.`) ? path.slice(known.alias.length + 1) : path;

  function named(given: unknown, alias: string | undefined): Draft {
    const term = termOf(given);
    const path = typeof given === "string" ? own(given) : undefined;
    const declared = path === undefined ? term : known.types.get(path);
    if (declared) types.set(alias ?? (path as string), { type: declared.type, nullable: declared.nullable });
    if (path === "*") for (const [name, type] of known.types) types.set(name, type);
    return draft(column(given, method), alias !== undefined && [" AS ", identifier(alias, method)]);
  }

  const columns = items.flatMap((item) => {
    if (typeof item === "string") return named(...withAlias(item));
    if (isPlainObject(item)) return Object.entries(item).map(([alias, given]) => named(given, alias));
    if (item instanceof Sql || !termOf(item)) return named(item, undefined);
    throw invalidQuery(`${method}() needs a name for an expression, as in { total: expression }.`);
  });
  if (columns.length === 0) throw invalidQuery(`${method}() needs at least one column.`);
  return { draft: draft(separated(columns)), types };
}
