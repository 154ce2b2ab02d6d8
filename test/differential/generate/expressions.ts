import { condition } from "./conditions.js";
import { STUCK } from "./dice.js";
import { drawSet, withRow } from "./sets.js";
import { constant, FLOAT, INT, NUMERIC, ORDERED, TEXT, wider } from "./types.js";
import { drawOrderedType, drawValue } from "./values.js";

// A scope is { dice, world, rows, group, depth, budget }: the rows that callbacks have received, innermost last,
// how deep an expression may still nest, and how many more sets the question may use.

export const deeper = (scope) => ({ ...scope, depth: scope.depth - 1 });
export const call = (op: string, args, type) => ({ op, args, type });

/** The kinds that can be cast to each kind. */
const CAST_FROM = {
  ...Object.fromEntries(NUMERIC.map((kind) => [kind, [...NUMERIC, "text"]])),
  int: [...NUMERIC, "text", "boolean"],
  text: ORDERED,
  date: ["text", "timestamp"],
  timestamp: ["date"],
  uuid: ["text"],
  objectId: ["text"],
};

/** An expression of one of these kinds. */
export function expression(scope, kinds = ORDERED) {
  const { dice, depth } = scope;
  const inner = deeper(scope);
  const weight = (n: number, kind?: string) => (depth > 0 && (!kind || kinds.includes(kind)) ? n : 0);
  const numeric = kinds.filter((kind) => NUMERIC.includes(kind));
  const result = dice.oneOf(
    [scope.group ? 0.5 : 9, () => field(scope, kinds)],
    [scope.group ? 20 : weight(4), () => scalar(scope, kinds)],
    [weight(numeric.length > 0 ? 3 : 0), () => calculation(inner, numeric)],
    [weight(1, "boolean"), () => condition(inner)],
    [weight(1, "text"), () => textual(inner)],
    [weight(0.3, "int"), () => call("length", [expression(inner, ["text"])], INT)],
    [weight(0.6, "int"), () => datePart(inner)],
    [weight(1.5), () => choice(inner, kinds)],
    [weight(1), () => cast(inner, kinds)],
  );
  if (!kinds.includes(result.type.kind)) throw STUCK;
  return result;
}

export function field({ dice, rows }, kinds) {
  const of = (row) => {
    const { name, type, computed } = dice.pick(
      row.shape.fields.filter(({ type }) => !kinds || kinds.includes(type.kind)),
    );
    return { op: "field", row: row.name, name, type, computed };
  };
  return dice.oneOf(...rows.map((row, i) => [i === rows.length - 1 ? 4 : 1, () => of(row)]));
}

/** A plain value to stand beside an expression of this type. */
export function plain({ dice, world }, type) {
  if (NUMERIC.includes(type.kind) && dice.chance(0.25)) return constant(dice.pick([0, 1, 2, -3, 0.5, 1.25, 3n]), type);
  if (type.kind === "text" && dice.chance(0.005)) return constant("a\0", type);
  return constant(drawValue(dice, type, world.pools), type);
}

/** What can be compared with, or take the place of, an expression of this type. */
export function peer(scope, type, plainWeight = 1) {
  const kinds = NUMERIC.includes(type.kind) ? NUMERIC : [type.kind];
  return scope.dice.oneOf([plainWeight, () => plain(scope, type)], [1, () => expression(scope, kinds)]);
}

/** One value over a set. */
export function scalar(scope, kinds) {
  const { dice } = scope;
  const { set, shape } = drawSet(scope);
  const { row, inner } = withRow(deeper(scope), shape);
  const over = (op: string, of, type = of.type) => ({ op, set, row, of, type });
  const numeric = kinds.filter((kind) => NUMERIC.includes(kind));
  return dice.oneOf(
    [kinds.includes("int") ? 2 : 0, () => ({ op: "count", set, type: INT })],
    [kinds.includes("boolean") ? 1 : 0, () => ({ op: "exists", set, type: { kind: "boolean" } })],
    [numeric.length > 0 ? 3 : 0, () => over("sum", expression(inner, numeric))],
    [kinds.includes("float") ? 1 : 0, () => over("avg", expression(inner, NUMERIC), FLOAT)],
    [2, () => over(dice.pick(["min", "max"]), expression(inner, kinds))],
    [shape.single ? 8 : 2, () => over("value", expression(inner, kinds))],
  );
}

export function valuesOf(scope, kinds = ORDERED) {
  const { set, shape } = drawSet(scope);
  const { row, inner } = withRow(deeper(scope), shape);
  const of = expression(inner, kinds);
  return { op: "values", set, row, of, type: { kind: "array", item: of.type } };
}

/** Anything that `select` takes. */
export function selectable(scope) {
  const nested = scope.depth > 0 ? 1 : 0;
  const inner = deeper(scope);
  const rows = () => ({ op: "rows", set: drawSet(scope).set, type: { kind: "nested" } });
  const first = () => {
    const { set, shape } = drawSet(scope);
    const { row, inner: within } = withRow(inner, shape);
    const of = selectable(within);
    return { op: "value", set, row, of, type: of.type };
  };
  return scope.dice.oneOf(
    [10, () => expression(scope)],
    [scope.group ? 0 : 2, () => field(scope, undefined)],
    [nested * 3, rows],
    [nested, () => valuesOf(scope)],
    [nested * 0.5, first],
    [
      nested * 0.5,
      () => ({ op: "object", fields: named(scope, "p", 1, 2, () => selectable(inner)), type: { kind: "nested" } }),
    ],
    [0.3, () => scope.dice.pick([constant(7, INT), constant("$x", TEXT)])],
  );
}

export function named({ dice }, prefix: string, min: number, max: number, make) {
  return Object.fromEntries(dice.times(min, max, (i) => [`${prefix}${i}`, make()]));
}

function calculation(scope, kinds) {
  const op = scope.dice.pick(["add", "sub", "mul", "mul", "round", ...(kinds.includes("float") ? ["div"] : [])]);
  const left = expression(scope, op === "div" ? NUMERIC : kinds);
  if (op === "round") {
    const digits = scope.dice.int(0, 3);
    return call(
      op,
      [left, constant(digits, INT)],
      left.type.kind === "decimal" ? { kind: "decimal", scale: digits } : left.type,
    );
  }
  const right = peer(scope, left.type);
  return call(
    op,
    [left, right],
    op === "div" ? FLOAT : wider(left.type, right.type, op === "mul" ? (a, b) => a + b : Math.max),
  );
}

function textual(scope) {
  const op = scope.dice.pick(["upper", "lower", "concat"]);
  return call(op, [expression(scope, ["text"]), ...(op === "concat" ? [peer(scope, TEXT)] : [])], TEXT);
}

function datePart(scope) {
  const part = scope.dice.pick(["year", "month", "day", "weekday", "hour", "minute", "second"]);
  return call(part, [expression(scope, ["timestamp", "date"])], INT);
}

function choice(scope, kinds) {
  const { dice } = scope;
  const first = expression(scope, kinds);
  const isWhen = dice.chance(0.5);
  const second = isWhen && dice.chance(0.2) ? constant(null, first.type) : peer(scope, first.type);
  const type = wider(first.type, second.type);
  if (!isWhen) return call("coalesce", [first, second], type);
  return call("when", [condition(scope), ...(dice.chance(0.5) ? [first, second] : [second, first])], type);
}

function cast(scope, kinds) {
  const type = drawOrderedType(
    scope.dice,
    kinds.filter((kind) => CAST_FROM[kind]),
  );
  return call("cast", [expression(scope, CAST_FROM[type.kind])], type);
}
