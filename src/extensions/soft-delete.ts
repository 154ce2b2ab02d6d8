import { SetwiseError } from "../errors.js";
import { Expr } from "../model/expr.js";
import type { Extension } from "../model/extension.js";
import type { Typed } from "../model/kinds.js";
import { TERM } from "../model/operands.js";

/** Hides the rows whose flag is true, or whose timestamp is set. */
export function softDelete<const N extends string>(
  column: N,
): Extension<Readonly<Record<N, Typed<unknown, "boolean" | "timestamp">>>> {
  return {
    name: "softDelete",
    condition(row) {
      const mark: unknown = row[column];
      const term = mark instanceof Expr ? mark[TERM] : undefined;
      const flag = mark as Expr<boolean | null>;
      if (term?.type.kind === "boolean") return term.nullable ? flag.eq(false).or(flag.isNull()) : flag.eq(false);
      if (term?.type.kind === "timestamp" && term.nullable) return flag.isNull();
      throw new SetwiseError(
        "invalid_model",
        `softDelete needs "${column}" to be a boolean column or a nullable timestamp`,
        { column },
      );
    },
  };
}
