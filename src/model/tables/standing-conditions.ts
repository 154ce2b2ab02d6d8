import { invalidQuery, messageOf, SetwiseError } from "../../errors.js";
import { deferred, evaluateDeferred } from "../../plan/deferred.js";
import type { RowVariable, Term } from "../../plan/logical.js";
import { tableDetails } from "../../plan/table.js";
import { BOOLEAN } from "../../values/types.js";
import { conditionOf } from "../expressions/conditions.js";
import { checkOperators } from "../expressions/js-operators/check.js";
import { callOn, type Entity, rowOf, type State } from "../sets/state.js";
import { guardQueryTable } from "../sql/query-table.js";
import { columnNamed } from "../writes/cells.js";
import { expand } from "./computed.js";
import { extendedTable } from "./extension-access.js";
import { isImmutable } from "./immutable.js";

type AnyExtension = Entity["extensions"][number];
type ConditionFunction = NonNullable<AnyExtension["condition"]>;

/** A table's rows under the conditions of its extensions. */
export function withStandingConditions(scan: State): State {
  const entity = scan.entity as Entity;
  let { plan } = guardQueryTable(scan);
  for (const extension of entity.extensions) {
    const { condition } = extension;
    if (!condition) continue;
    const row = Symbol();
    const evaluate = (): Term => termsFor(scan, extension, rowOf(scan, row).view).evaluated;
    const fixed = condition.immutable || isImmutable(condition, entity) ? fixedTerm(scan, extension, row) : undefined;
    const term = fixed ?? deferred({ type: BOOLEAN, nullable: true }, () => explained(entity, extension, evaluate));
    plan = { kind: "filter", input: plan, row, condition: term, standing: extension };
  }
  return { ...scan, plan };
}

/** Finds what is wrong with a table's extensions whatever the call. A condition that needs a tenant may fail for now. */
export function checkExtensions(entity: Entity): void {
  const scan: State = { ...entity.all(), plan: { kind: "scan", table: entity.table } };
  for (const extension of entity.extensions) {
    fitting(entity, extension, () => {
      for (const column of extension.fills ?? []) columnNamed(entity, column);
      if (extension.condition) tryCondition(scan, extension);
    });
  }
}

function tryCondition(scan: State, extension: AnyExtension): void {
  const { view } = rowOf(scan);
  checkOperators(extension.condition as ConditionFunction, view);
  let lacksField = false;
  const watched = new Proxy(view, {
    get(target, name) {
      lacksField ||= typeof name === "string" && !(name in target);
      return Reflect.get(target, name);
    },
  });
  try {
    termsFor(scan, extension, watched);
  } catch (error) {
    if (isModelError(error) || (lacksField && (error as Error).cause instanceof TypeError)) throw error;
  }
}

/** Undefined if the condition holds a computed field that may change, or fails, which a call will then report. */
function fixedTerm(scan: State, extension: AnyExtension, row: RowVariable): Term | undefined {
  try {
    const { written, evaluated } = termsFor(scan, extension, rowOf(scan, row).view);
    return written === evaluated ? written : undefined;
  } catch {
    return undefined;
  }
}

function termsFor(scan: State, { name, condition }: AnyExtension, view: object): { written: Term; evaluated: Term } {
  return expand(scan.entity as Entity, name, () => {
    const written = conditionOf(callOn(scan, condition, "condition", view, extendedTable(scan)), "condition");
    return { written, evaluated: evaluateDeferred(written) };
  });
}

function isModelError(error: unknown): boolean {
  return error instanceof SetwiseError && error.code === "invalid_model";
}

function fitting<T>({ table }: Entity, { name }: AnyExtension, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    const column = cause instanceof SetwiseError ? cause.column : undefined;
    const message = `The extension ${name} does not fit table "${table.name}": ${messageOf(cause)}`;
    throw new SetwiseError("invalid_model", message, { ...tableDetails(table), column, cause });
  }
}

function explained({ table }: Entity, { name }: AnyExtension, evaluate: () => Term): Term {
  try {
    return evaluate();
  } catch (cause) {
    if (isModelError(cause)) throw cause;
    const message = `The condition of the extension ${name} failed on table "${table.name}": ${messageOf(cause)}`;
    throw invalidQuery(message, { ...tableDetails(table), cause });
  }
}
