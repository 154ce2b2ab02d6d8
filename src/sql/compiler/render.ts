import { decorrelate } from "../../optimizer/decorrelate.js";
import { fingerprint } from "../../plan/fingerprint.js";
import { type Expr, type GroupFrom, groupColumns, isSliced, type Query } from "../../plan/query.js";
import type { Dialect } from "../../source/dialect.js";
import type { Fragment, Statement } from "../../source/source.js";
import type { SqlStatement } from "../../source/sql-text.js";
import { ExpressionWriter, type Rendering, type WriteParameterized } from "./expression-writer.js";
import { JoinMethods } from "./join-methods.js";
import { Parameters } from "./parameters.js";
import { grouped, groupTable } from "./render-group.js";
import { orderBy, select, table } from "./render-select.js";

/** A shape may repeat conditions, and with them their values. All servers take this many. */
const MOST_VALUES = 32_000;

/** Starts a statement. */
export function renderingFor(
  dialect: Dialect,
  methods?: JoinMethods,
  writeParameterized?: WriteParameterized,
): Rendering {
  let joins = 0;
  return {
    dialect,
    parameters: new Parameters(),
    methods,
    writeParameterized,
    alias: () => `j${++joins}`,
    select,
    orderBy,
    aggregate: (rows, one, outer) => grouped(rows, [], [one], outer, true),
    table,
    group: (from, outer) => groupTable(from, outer, true),
  };
}

export function renderFragment(
  fragment: Fragment,
  dialect: Dialect,
  writeParameterized?: WriteParameterized,
): SqlStatement & Pick<Statement, "reason"> {
  const { estimates } = fragment;
  const [query, selected] = decorrelate(fragment.query, fragment.select, dialect.reordersSemiJoins === true);
  const methods = estimates && new JoinMethods(estimates, dialect);
  const rendering = renderingFor(dialect, methods, writeParameterized);
  const root = new ExpressionWriter(rendering, Number.NaN, undefined);
  const group = wholeGroup(query, selected);
  const text = group
    ? grouped(group.input, group.keys, group.aggregates, root, true)
    : select(query, (writer) => selected.map((output) => writer.output(output)), root, { selected, whole: true });
  const statement = rendering.parameters.finish(text, dialect.placeholder);
  const reason = methods?.reason;
  if (!reason) return statement;
  return statement.values.length > MOST_VALUES
    ? renderFragment({ query: fragment.query, select: fragment.select }, dialect, writeParameterized)
    : { ...statement, reason };
}

/** A group whose columns are selected as they stand needs no query around it. */
function wholeGroup(query: Query, outputs: readonly Expr[]): GroupFrom | undefined {
  const { from } = query;
  if (from.kind !== "group" || query.where.length > 0 || query.order.length > 0 || isSliced(query)) return undefined;
  return groupColumns(from).map(fingerprint).join() === outputs.map(fingerprint).join() ? from : undefined;
}
