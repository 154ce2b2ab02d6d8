import { invalidQuery } from "../../errors.js";
import { isPlainObject } from "../../values/json.js";
import { show } from "../../values/write.js";
import type { HasFields } from "../sets/rows.js";
import { fieldsOf, fieldTerm, stateIn } from "../sets/state.js";
import { clause } from "./conditions.js";
import { bracketed, type Draft, draft, separated, shadowing } from "./draft.js";
import { CONTENT, type ColumnTypes, type Content, Sql } from "./fragment.js";
import { identifier, tableName, withAlias } from "./names.js";
import { subqueryOf } from "./operands.js";
import type { Known, Selection } from "./selection.js";

/** A table such as "client" or "client as c", a table or subquery under an alias, or SQL as it stands. */
export type SqlTable = string | Sql<unknown> | Readonly<Record<string, string | Sql<unknown> | HasFields>>;

export interface From extends Known {
  readonly draft: Draft;
  /** What is selected unless the query says otherwise; all columns, if absent. */
  readonly columns?: Draft;
  /** The order that its rows have. */
  readonly order?: Draft | undefined;
  /** If it is a union: its text, which can stand without a SELECT around it. */
  readonly union?: Draft;
}

interface CommonTable {
  readonly name: string;
  readonly recursive: boolean;
  readonly body: Draft;
}

/** All that a SELECT is. */
export interface Clauses {
  readonly common: readonly CommonTable[];
  readonly from?: From;
  readonly selected?: Selection | undefined;
  readonly declared: ColumnTypes;
  readonly distinct?: boolean;
  readonly joins: readonly Draft[];
  readonly where: readonly Draft[];
  readonly groupBy: readonly Draft[];
  readonly having: readonly Draft[];
  readonly order: readonly Draft[];
  readonly limit?: number;
  readonly offset?: number;
}

export const NO_CLAUSES: Clauses = {
  common: [],
  declared: new Map(),
  joins: [],
  where: [],
  groupBy: [],
  having: [],
  order: [],
};

export function tableOf(given: unknown, method: string): From {
  if (given instanceof Sql && given[CONTENT].form !== "query")
    return { draft: given[CONTENT].draft, alias: undefined, types: given[CONTENT].types };
  const entries = isPlainObject(given) ? Object.entries(given) : [];
  if (typeof given !== "string" && entries.length !== 1)
    throw invalidQuery(
      `${method}() needs a table's name, or one alias and its subquery as in { recent: query }, not ${show(given)}.`,
    );
  const [rows, alias] = typeof given === "string" ? withAlias(given) : [entries[0][1], entries[0][0]];
  const table =
    typeof rows === "string" ? draft({ kind: "table", ...tableName(rows, method) }) : subqueryOf(rows, method);
  return {
    draft: draft(table, alias !== undefined && [" AS ", identifier(alias, method)]),
    alias,
    types: typesOf(rows),
  };
}

function typesOf(rows: unknown): ColumnTypes {
  if (rows instanceof Sql) return rows[CONTENT].types;
  const state = stateIn(rows);
  return new Map(state && fieldsOf(state).map((field) => [field.name, fieldTerm(Symbol(), field)]));
}

export function compile(query: Clauses): Content {
  const { common, from, selected, declared } = query;
  const body = isBareUnion(query) ? (from?.union as Draft) : select(query);
  const names = common.map(({ name }) => name);
  const tables = common.map(({ name, recursive, body }, i) =>
    draft(identifier(name, "with"), " AS ", shadowing(names.slice(0, recursive ? i + 1 : i), body)),
  );
  const keyword = common.some(({ recursive }) => recursive) ? "WITH RECURSIVE " : "WITH ";
  const whole = draft(common.length > 0 && [keyword, separated(tables), " "], shadowing(names, body));
  return {
    draft: { ...whole, unchecked: common.some(({ body }) => body.unchecked) },
    types: new Map([...((selected ?? from)?.types ?? []), ...declared]),
    form: "query",
  };
}

function select(query: Clauses): Draft {
  const { from, selected, distinct, groupBy, offset } = query;
  if (!from && !selected) throw invalidQuery("This query needs from() or select().");
  const order = orderOf(query);
  // Only some stores take an OFFSET with no LIMIT.
  const limit = query.limit ?? (offset === undefined ? undefined : Number.MAX_SAFE_INTEGER);
  return draft(
    distinct ? "SELECT DISTINCT " : "SELECT ",
    selected?.draft ?? from?.columns ?? "*",
    from && [" FROM ", from.draft],
    query.joins,
    clause("WHERE", query.where),
    groupBy.length > 0 && [" GROUP BY ", separated(groupBy)],
    clause("HAVING", query.having),
    order.length > 0 && [" ORDER BY ", separated(order)],
    limit !== undefined && ` LIMIT ${limit}`,
    offset !== undefined && ` OFFSET ${offset}`,
  );
}

/** The order of a set's rows breaks the ties of the query's own, for as long as those rows are not merged. */
function orderOf({ order, from, distinct, groupBy, having }: Clauses): readonly Draft[] {
  return from?.order && !distinct && groupBy.length + having.length === 0 ? [...order, from.order] : order;
}

function isBareUnion(query: Clauses): boolean {
  const { from, selected, distinct, joins, where, groupBy, having } = query;
  const isPlain = !selected && !distinct && joins.length + where.length + groupBy.length + having.length === 0;
  return from?.union !== undefined && isPlain && !hasTail(query);
}

function hasTail(query: Clauses): boolean {
  return orderOf(query).length > 0 || query.limit !== undefined || query.offset !== undefined;
}

/** Not every store takes brackets around a side of a union, so one that needs them becomes a subquery. */
export function unionSide(query: Clauses, position: "first" | "second"): Draft {
  const { draft: text } = compile(query);
  const isSimple = !hasTail(query) && query.common.length === 0 && (position === "first" || !isBareUnion(query));
  return isSimple ? text : draft("SELECT * FROM ", bracketed(text), " side");
}
