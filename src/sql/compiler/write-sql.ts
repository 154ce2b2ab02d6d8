import { SetwiseError } from "../../errors.js";
import type { Literal } from "../../plan/nodes.js";
import { type Expr, isSliced, type Subquery } from "../../plan/query.js";
import { OTHERWISE, rowFields, type SqlNode, type SqlPart } from "../../plan/sql.js";
import { freeColumns } from "../../plan/walk.js";
import { itemType } from "../../values/types.js";
import type { ExpressionWriter } from "./expression-writer.js";

const BEFORE_COUNT =
  /\b(limit(\s+\d+\s*,)?|offset|fetch\s+(first|next)|ntile\s*\(|(lag|lead|nth_value)\s*\([^(),]*,)\s*$/i;
const AFTER_COUNT = /^\s*(preceding|following)\b/i;
/** Enough parts to hold what comes before a count. */
const LOOK_BEHIND = 8;

/** Renders SQL that a user wrote, with its operands on the rows of `writer`. */
export function writeSql({ parts, args }: SqlNode<Expr>, writer: ExpressionWriter): string {
  const { dialect, orderBy } = writer.rendering;
  // A fragment that is used twice keeps its parameters, so a store sees that GROUP BY repeats a selected expression.
  const written = new Map<SqlPart, string>();

  function all(list: readonly SqlPart[]): string {
    const texts: string[] = [];
    for (const [i, part] of list.entries()) {
      const count = rowCount(part, texts, list[i + 1]);
      if (count === undefined && !written.has(part)) written.set(part, one(part));
      texts.push(count ?? (written.get(part) as string));
    }
    return texts.join("");
  }

  function one(part: SqlPart): string {
    if (typeof part === "string") return part;
    switch (part.kind) {
      case "name":
        return dialect.quote(part.name);
      case "table":
        return dialect.table(part);
      case "value":
        return part.value.value === null ? "NULL" : dialect.parameter(part.value, writer);
      case "operand":
        return exposed(args[part.index], writer, (name) => name);
      case "rows": {
        const rows = args[part.index] as Subquery | Literal;
        return `(${rows.kind === "subquery" ? selected(rows, writer) : given(rows, writer)})`;
      }
      case "order": {
        const order = part.order.map(({ by: { name, ...typed }, descending }) => {
          const by: Expr = { ...typed, kind: "sql", parts: [{ kind: "name", name }], args: [], reads: [] };
          return { by, descending };
        });
        return orderBy({ order }, writer).replace("ORDER BY ", "");
      }
      case "choice": {
        const options = new Map(part.options);
        const chosen = options.get(dialect.name) ?? options.get(OTHERWISE);
        if (chosen) return all(chosen);
        const message = `sql.dialect() has SQL for ${[...options.keys()].join(", ")}, and none for ${dialect.name}.`;
        throw new SetwiseError("unsupported", message);
      }
    }
  }

  return all(parts);
}

/** The digits of a count of rows, as after LIMIT. MySQL takes no cast there, and MariaDB not always a parameter. */
function rowCount(part: SqlPart, before: readonly string[], after: SqlPart | undefined): string | undefined {
  if (typeof part === "string" || part.kind !== "value" || !part.value.type.kind.endsWith("int")) return undefined;
  const isCount =
    BEFORE_COUNT.test(before.slice(-LOOK_BEHIND).join("")) || (typeof after === "string" && AFTER_COUNT.test(after));
  return isCount ? /^\d+$/.exec(String(part.value.value))?.[0] : undefined;
}

/** `plain` gives the form of a stored column for which the dialect has none of its own. */
function exposed(expr: Expr, writer: ExpressionWriter, plain: (stored: string) => string): string {
  const stored = writer.stored(expr);
  return stored ? (writer.rendering.dialect.exposed?.(stored, expr.type) ?? plain(stored)) : writer.value(expr);
}

function selected(rows: Subquery, writer: ExpressionWriter): string {
  const { dialect, select } = writer.rendering;
  const [output] = rows.outputs;
  const values = output.kind === "shape" ? output.args : [output];
  const columns = (inner: ExpressionWriter): string[] =>
    rowFields(rows).map(
      ({ name }, i) =>
        `${exposed(values[i], inner, (stored) => dialect.output(stored, values[i].type))} AS ${dialect.quote(name)}`,
    );
  const text = select(rows.query, columns, writer);
  // Some stores take no LIMIT directly inside IN.
  return isSliced(rows.query) && freeColumns(rows).length === 0 ? `SELECT * FROM (${text}) sliced` : text;
}

function given(rows: Literal, writer: ExpressionWriter): string {
  const { dialect } = writer.rendering;
  const items = rows.value as readonly Record<string, unknown>[];
  const isPlain = itemType(rows.type).kind !== "object";
  const columns = rowFields(rows).map(({ name, type }) => ({
    name: dialect.quote(name),
    type,
    values: isPlain ? items : items.map((item) => item[name]),
  }));
  return dialect.rows(columns, writer);
}
