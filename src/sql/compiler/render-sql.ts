import type { Expr } from "../../plan/query.js";
import type { SqlNode } from "../../plan/sql.js";
import type { Dialect } from "../../source/dialect.js";
import type { SqlStatement } from "../../source/sql-text.js";
import { ExpressionWriter } from "./expression-writer.js";
import { renderingFor } from "./render.js";
import { writeSql } from "./write-sql.js";

/** Renders a whole statement that a user wrote. `row` is the row whose columns it may read. */
export function renderSql(node: SqlNode<Expr>, dialect: Dialect, row = Number.NaN): SqlStatement {
  const rendering = renderingFor(dialect);
  const text = writeSql(node, new ExpressionWriter(rendering, row, undefined));
  return rendering.parameters.finish(text, dialect.placeholder);
}
