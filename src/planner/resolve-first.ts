import { FALSE, list, literal } from "../plan/nodes.js";
import { baseTable, type Expr, type From, type Query, type Subquery } from "../plan/query.js";
import type { Table } from "../plan/table.js";
import { freeColumns } from "../plan/walk.js";
import type { Catalog, Site } from "./context.js";
import { distinctKeys } from "./distinct-keys.js";
import { operandRefusal } from "./support.js";

/** Gives the value of an expression that reads no row. `reason` says why the source cannot evaluate it. */
export type Resolver = (expr: Expr, reason: string) => unknown;

export interface Rewriter {
  query(query: Query, outer?: Table): Query;
  /** `table` holds the rows that the expression is evaluated on. */
  expr(expr: Expr, table: Table | undefined): Expr;
}

/**
 * The engine cannot take SQL apart, so whatever it holds must reach its source with it.
 * This turns what the source cannot evaluate into values, if it is the same for every row.
 */
export function resolvingFirst(catalog: Catalog, resolve: Resolver): Rewriter {
  function query(rows: Query, outer?: Table): Query {
    const table = baseTable(rows.from) ?? outer;
    return {
      ...rows,
      from: from(rows.from, table),
      where: rows.where.map((condition) => expr(condition, table)),
      order: rows.order.map((ordering) => ({ ...ordering, by: expr(ordering.by, table) })),
    };
  }

  function from(node: From, table: Table | undefined): From {
    if (!("input" in node)) return node;
    const input = query(node.input, table);
    if (node.kind === "query") return { ...node, input };
    const keys = node.keys.map((key) => expr(key, table));
    if (node.kind === "unnest") return { ...node, input, keys, array: expr(node.array, table) };
    const aggregates = node.aggregates.map((each) => ({ ...each, arg: each.arg && expr(each.arg, table) }));
    return { ...node, input, keys, aggregates };
  }

  function expr(node: Expr, table: Table | undefined): Expr {
    if (node.kind === "literal" || node.kind === "column") return node;
    const home =
      node.kind === "sql" ? (freeColumns(node).find(({ column }) => column)?.column?.table ?? table) : undefined;
    const site = home && { table: home, can: catalog(home) };
    if (site?.can.sql) return { ...node, args: node.args.map((arg) => operand(arg, site)) };
    const args = node.args.map((arg) => expr(arg, table));
    if (node.kind !== "subquery") return { ...node, args };
    const inner = baseTable(node.query.from) ?? table;
    return { ...node, args, query: query(node.query, table), outputs: node.outputs.map((each) => expr(each, inner)) };
  }

  function operand(node: Expr, site: Site): Expr {
    const reason = operandRefusal(node, site);
    if (!reason || node.kind === "literal" || node.kind === "column") return node;
    if (node.kind === "subquery" && freeColumns(node).length === 0) return literal(resolve(node, reason), node.type);
    const args = node.args.map((arg) => operand(arg, site));
    if (node.kind !== "subquery") return { ...node, args };
    const keys = node.mode === "in" && args.length === 1 ? keysOf(node) : undefined;
    if (keys && freeColumns(keys).length === 0 && operandRefusal(keys, site)) {
      const values = resolve(keys, reason) as unknown[];
      return values.length === 0 ? FALSE : list(args, values);
    }
    const where = node.query.where.map((condition) => operand(condition, site));
    const outputs = node.outputs.map((output) => operand(output, site));
    return { ...node, args, outputs, query: { ...node.query, where } };
  }

  return { query, expr };
}

function keysOf(membership: Subquery): Subquery {
  const { query, keys } = distinctKeys(membership.query, membership.outputs);
  const type = { kind: "array", item: { type: keys[0].type, nullable: false } } as const;
  return { ...membership, mode: "all", query, args: [], outputs: keys, type, nullable: false };
}
