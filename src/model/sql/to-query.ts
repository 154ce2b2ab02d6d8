import { catalogOf } from "../../engine/answer.js";
import { SetwiseError } from "../../errors.js";
import { deferred } from "../../plan/deferred.js";
import type { Term } from "../../plan/logical.js";
import { shape } from "../../plan/nodes.js";
import type { Expr, Query, Subquery } from "../../plan/query.js";
import { ORDER_PREFIX } from "../../plan/sql.js";
import { tableDetails } from "../../plan/table.js";
import { rowsFor, unordered } from "../../planner/binding/order.js";
import { siteOf } from "../../planner/context.js";
import { cannot, operandRefusal } from "../../planner/support.js";
import { bindSet } from "../sets/request.js";
import { evaluated, fieldsOf, type State } from "../sets/state.js";
import { type From, NO_CLAUSES } from "./clauses.js";
import { type Draft, draft, separated } from "./draft.js";
import { identifier } from "./names.js";
import { rowsOf } from "./operands.js";
import { SelectQuery } from "./select-query.js";

interface Rows {
  readonly subquery: Draft;
  /** The subquery's rows, as this call evaluated them. */
  readonly term: Term;
  readonly query: Query;
  readonly fields: readonly (readonly [string, Expr])[];
}

/** SQL keeps no order out of a subquery, so its keys come along as further columns. */
function bindRows(set: State): Rows {
  const state = evaluated(set);
  const bound = bindSet({ ...state, strategy: "pushdown" });
  const query = rowsFor("all", bound, []);
  const { args } = bound.output as Extract<Expr, { kind: "shape" }>;
  const fields = fieldsOf(state).map(({ name }, i) => [name, args[i]] as const);
  const keys = query.order.map(({ by }, i) => [`${ORDER_PREFIX}${i}`, by] as const);
  const output = shape([...fields, ...keys]);
  const typed = { type: { kind: "array", item: { type: output.type, nullable: false } }, nullable: false } as const;
  const rows: Subquery = {
    ...typed,
    kind: "subquery",
    mode: "all",
    query,
    args: [],
    outputs: [output],
    strategy: undefined,
  };

  const term: Term = { ...typed, kind: "bound", expr: { ...rows, query: unordered(query) } };
  const subquery = rowsOf(state === set ? term : deferred(typed, () => bindRows(set).term));
  const site = siteOf(query.from, { catalog: catalogOf(state.stores) });
  const reason = !site ? "it is a single row" : site.can.sql ? operandRefusal(rows, site) : cannot(site, "run SQL");
  if (reason)
    throw new SetwiseError(
      "unsupported",
      `This set cannot be one SQL query: ${reason}.`,
      site && tableDetails(site.table),
    );
  return { subquery, term, query, fields };
}

/** A query over a set's rows. */
export function toQuery<Row>(state: State, alias = state.entity?.name ?? "rows"): SelectQuery<Row> {
  const { subquery, query, fields } = bindRows(state);
  const name = identifier(alias, "toQuery");
  const order = query.order.map(({ by, descending }, i) => ({
    by: {
      name: `${ORDER_PREFIX}${i}`,
      type: by.type,
      nullable: by.nullable,
      storeOrder: by.kind === "column" && by.storeOrder === true,
    },
    descending,
  }));
  const from: From = {
    draft: draft(subquery, " AS ", name),
    alias,
    types: new Map(fields),
    columns: draft(separated(fields.map(([field]) => [name, ".", identifier(field, "toQuery")]))),
    order: order.length > 0 ? draft({ kind: "order", order }) : undefined,
  };
  return new SelectQuery({ ...NO_CLAUSES, from });
}
