import type { Document } from "mongodb";
import type { Column } from "../../src/plan/table.js";
import type { Assignment } from "../../src/plan/write.js";
import { stored } from "./documents.js";
import { value } from "./expressions.js";
import { pathOf } from "./paths.js";
import type { Scope } from "./scope.js";
import {
  alternativeTypes,
  hasAmbiguousParts,
  inBsonType,
  inStoredTypes,
  type Stored,
  storedAt,
} from "./stored-types.js";

// A write's assignments, as the update commands take them. A field that already reads as its new value stays as it is
// stored, and a missing one stays missing. Any other keeps its BSON type, if that holds the new value exactly.

/** An assignment's aggregation expression, and the steps of its path that lie below the current document. */
type Field = readonly [steps: readonly string[], expression: unknown, column: Column];

/** Whether the stored document must be read to tell the types inside this assignment's array or JSON. */
export function needsStoredValue({ column, value: expr }: Assignment): boolean {
  return expr.kind === "literal" && hasAmbiguousParts(expr.value, column.type);
}

/**
 * The `$set` operator if every value has one form, since that is fastest; otherwise a pipeline.
 * `document` holds the stored fields of the assignments that need them.
 */
export function updateOf(set: readonly Assignment[], scope: Scope, document?: Stored): Document | Document[] {
  const formOf = (column: Column, constant: unknown): unknown =>
    document && hasAmbiguousParts(constant, column.type)
      ? inStoredTypes(constant, storedAt(document, pathOf(column)), column.type, (part, type) =>
          stored(part, column, type),
        )
      : stored(constant, column);
  const operands = set.flatMap(({ column, value: expr }) => {
    const isPlain = expr.kind === "literal" && expr.value !== null && alternativeTypes(column.type.kind).length === 0;
    // The operator fails beneath a field that is null.
    return isPlain && !pathOf(column).includes(".") ? [[column, expr.value] as const] : [];
  });
  if (operands.length === set.length)
    return {
      $set: Object.fromEntries(operands.map(([column, constant]) => [pathOf(column), formOf(column, constant)])),
    };
  const fields = set.map(({ column, value: expr }): Field => {
    const path = pathOf(column);
    const expression =
      expr.kind === "literal"
        ? assignConstant(`$${path}`, expr.value, formOf(column, expr.value), column)
        : assignComputed(`$${path}`, value(expr, scope), column, scope);
    return [path.split("."), expression, column];
  });
  return [{ $set: fieldsOf(fields, "$", scope) }];
}

function assignConstant(field: string, constant: unknown, usual: unknown, { type }: Column): unknown {
  if (constant === null) return { $cond: [isNull(field), field, null] };
  const types = alternativeTypes(type.kind);
  if (types.length === 0) return { $literal: usual };
  const forms = types.map((each) => inBsonType(each, constant, type) ?? usual);
  // Any other stored type has the index -1, which picks the last item.
  const typed = {
    $arrayElemAt: [{ $literal: [...forms, usual] }, { $indexOfArray: [{ $literal: types }, { $type: field }] }],
  };
  // In one type, only a Decimal128 or a zero has several forms: 1.5 and 1.50, or 0 and -0.
  if (type.kind === "date" || (type.kind === "float" && constant !== 0)) return typed;
  return { $cond: [{ $eq: [field, usual] }, field, typed] };
}

/** Exact calculations are made in decimals, so their results are converted. */
function assignComputed(field: string, result: unknown, column: Column, { guards }: Scope): unknown {
  const { kind } = column.type;
  const convert = (input: unknown, to: unknown, onError: unknown): unknown => ({ $convert: { input, to, onError } });
  const usual: Record<string, unknown> = {
    int: convert("$$n", "int", convert("$$n", "long", "$$n")),
    bigint: convert("$$n", "long", "$$n"),
    decimal: { $toDecimal: "$$n" },
  };
  const type = { $type: field };
  // A double becomes a decimal of 15 digits, and reads as a bigint only in the safe range.
  const equalsResult = (number: unknown): unknown => ({
    $eq: [kind === "decimal" ? { $cond: [{ $isNumber: number }, { $toDecimal: number }, null] } : number, "$$n"],
  });
  const types = alternativeTypes(kind).filter((each) => kind !== "bigint" || each !== "double");
  let changed = usual[kind] ?? "$$n";
  if (kind === "date") {
    const text = { $dateToString: { date: "$$n", format: "%Y-%m-%d" } };
    changed = { $cond: [{ $eq: [type, "string"] }, text, "$$n"] };
  } else if (types.length > 0) {
    const kept = { $cond: [{ $in: [type, types] }, convert("$$n", type, null), null] };
    changed = { $let: { vars: { kept }, in: { $cond: [equalsResult("$$kept"), "$$kept", changed] } } };
  }
  const isSame = { $eq: [{ $ifNull: [field, null] }, "$$n"] };
  const n = kind === "int" ? guards.safe(result, column) : result;
  return { $let: { vars: { n }, in: { $cond: [isSame, field, changed] } } };
}

/** Setting "a.b" would make "a" a document even if "a.b" stays missing, so each parent is set as a whole. */
function fieldsOf(fields: readonly Field[], prefix: string, scope: Scope): Document {
  const names = [...new Set(fields.map(([[name]]) => name))];
  const entries = names.map((name) => {
    const own = fields.filter(([[first]]) => first === name);
    const whole = own.find(([steps]) => steps.length === 1)?.[1] ?? prefix + name;
    const below = own.filter(([steps]) => steps.length > 1).map(([steps, ...rest]): Field => [steps.slice(1), ...rest]);
    if (below.length === 0) return [name, whole];
    const children = fieldsOf(below, `${prefix}${name}.`, scope);
    const created = { $cond: [{ $eq: ["$$children", { $literal: {} }] }, "$$parent", "$$children"] };
    const other = { $cond: [{ $isArray: "$$parent" }, scope.guards.mismatch(below[0][2]), created] };
    const merged = {
      $cond: [{ $eq: [{ $type: "$$parent" }, "object"] }, { $mergeObjects: ["$$parent", "$$children"] }, other],
    };
    return [name, { $let: { vars: { parent: whole, children }, in: merged } }];
  });
  return Object.fromEntries(entries);
}

function isNull(field: string): unknown {
  return { $eq: [{ $ifNull: [field, null] }, null] };
}
