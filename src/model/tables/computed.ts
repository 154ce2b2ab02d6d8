import { type ErrorDetails, invalidQuery, messageOf, SetwiseError } from "../../errors.js";
import { deferred } from "../../plan/deferred.js";
import type { Term } from "../../plan/logical.js";
import { shape } from "../../plan/nodes.js";
import { tableDetails } from "../../plan/table.js";
import { valueReader, withNull } from "../../values/read.js";
import { commonType, type Kind, sameType, typeName } from "../../values/types.js";
import { show } from "../../values/write.js";
import { Expr } from "../expressions/expr.js";
import { convert } from "../expressions/operands.js";
import { namedTerms, selectable } from "../sets/projections.js";
import { callOn, type Entity, stateOf } from "../sets/state.js";
import { ColumnType } from "./columns.js";
import { isImmutable } from "./immutable.js";

/** The definitions being expanded. Callbacks are synchronous, so one stack serves every federation. */
const expanding: { entity: Entity; name: string }[] = [];

/** Expands a definition. One that needs itself could never end, whatever the data. */
export function expand<T>(entity: Entity, name: string, define: () => T): T {
  const start = expanding.findIndex((open) => open.entity === entity && open.name === name);
  if (start >= 0) {
    const cycle = [...expanding.slice(start), { entity, name }].map((step) => `${step.entity.name}.${step.name}`);
    const details = { ...tableDetails(entity.table), column: name };
    throw new SetwiseError("invalid_model", `These fields depend on themselves: ${cycle.join(" → ")}.`, details);
  }
  expanding.push({ entity, name });
  try {
    return define();
  } finally {
    expanding.pop();
  }
}

/** A field of `row` that is defined when it is first used, and again for each call if its `expression` may change. */
function lazyField<T, K extends Kind>(
  row: object,
  definition: unknown,
  expression: unknown,
  define: (entity: Entity, name: string) => Term,
): Expr<T, K> {
  const field: Expr<T, K> = new Expr(() => {
    const state = stateOf(row);
    const entity = state.entity as Entity;
    // A private field has no name to find, so its definition's text tells it apart.
    const name = Object.keys(row).find((key) => Reflect.get(row, key) === field) ?? String(definition);
    const details = { ...tableDetails(entity.table), column: name };
    if (state.plan.kind !== "row") {
      const message = `"${name}" is a field of each row, not of the set. Read it in a callback: (row) => row.${name}.`;
      throw invalidQuery(message, details);
    }
    const evaluate = (): Term => expand(entity, name, () => define(entity, name));
    const sample = evaluate();
    if (isImmutable(expression, entity)) return sample;
    return deferred(sample, () => inTypeOf(sample, evaluate(), details), sample);
  });
  return field;
}

/** The expressions around a field were built for the type that it had at first. */
function inTypeOf(sample: Term, term: Term, details: ErrorDetails): Term {
  const isSame = JSON.stringify(term.type) === JSON.stringify(sample.type);
  const common = isSame ? sample.type : commonType(term.type, sample.type);
  if (common && (isSame || sameType(common, sample.type)) && (sample.nullable || !term.nullable))
    return isSame ? term : convert(term, common);
  const [was, is] = [sample, term].map(({ type, nullable }) => `${nullable ? "nullable " : ""}${typeName(type)}`);
  throw invalidQuery(
    `The field "${details.column}" was ${was} when this set was built, and is ${is} now. Fix its type with cast(), or build the set for each call.`,
    details,
  );
}

export function computedField<T, K extends Kind>(row: object, define: (row: never) => unknown): Expr<T, K> {
  return lazyField(row, define, define, (_, name) =>
    selectable(callOn(stateOf(row), define, "computed", row), `The computed field "${name}"`),
  );
}

export function derivedField<T, K extends Kind>(
  row: object,
  column: unknown,
  inputs: (row: never) => unknown,
  compute: (batch: never[]) => unknown,
): Expr<T, K> {
  return lazyField(row, compute, inputs, (entity, name) => {
    const details = { ...tableDetails(entity.table), column: name };
    const subject = `The derived field "${name}" of table "${entity.table.name}"`;
    if (!(column instanceof ColumnType))
      throw new SetwiseError("invalid_model", `${subject} needs a column type such as t.text().`, details);
    const { type, nullable = false } = column.definition;
    const read = withNull({ type, nullable }, valueReader(type));

    async function run(batch: unknown[]): Promise<unknown[]> {
      let results: unknown;
      const { length } = batch;
      try {
        results = await compute(batch as never[]);
        if (Array.isArray(results)) results = await Promise.all(results);
      } catch (cause) {
        throw new SetwiseError("compute_failed", `${subject} failed: ${messageOf(cause)}`, { ...details, cause });
      }
      if (!Array.isArray(results) || results.length !== length) {
        throw new SetwiseError(
          "compute_failed",
          `${subject} must give an array with a value for each of its ${length} rows, not ${show(results)}.`,
          details,
        );
      }
      return results.map((result) => {
        const value = read(result);
        if (value !== undefined) return value;
        throw new SetwiseError(
          "invalid_value",
          `${subject} gave ${show(result)}, which does not fit ${typeName(type)}.`,
          details,
        );
      });
    }

    const args = [shape([...namedTerms(callOn(stateOf(row), inputs, "derived", row), "derived()")])];
    return { kind: "script", name: `${entity.name}.${name}`, args, compute: run, type, nullable };
  });
}
