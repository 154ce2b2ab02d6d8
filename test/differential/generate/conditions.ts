import { call, deeper, expression, field, peer, plain, valuesOf } from "./expressions.js";
import { drawSet } from "./sets.js";
import { BOOLEAN, constant, NUMERIC, ORDERED, TEXT } from "./types.js";
import { drawValue } from "./values.js";

const test = (op: string, ...args) => call(op, args, BOOLEAN);

/** The kinds whose values can equal a value of this kind. */
function matching(kind: string) {
  if (kind === "text") return ["text", "text", "int", "bigint", "uuid", "objectId"];
  const spelt = ["int", "bigint", "uuid", "objectId"].includes(kind) ? ["text"] : [];
  return [...(NUMERIC.includes(kind) ? NUMERIC : [kind]), ...spelt];
}

export function condition(scope) {
  const { dice, depth } = scope;
  const inner = deeper(scope);
  const nested = depth > 0 ? 1 : 0;
  const on = (make) => () => make(expression(scope));
  return dice.oneOf(
    [6, on((x) => test(dice.pick(["eq", "ne", "ne", "gt", "gte", "lt", "lte"]), x, peer(inner, x.type, 1.5)))],
    [1, on((x) => test(dice.pick(["eq", "ne"]), x, expression(inner, matching(x.type.kind))))],
    [0.7, on((x) => test("between", x, peer(inner, x.type, 3), peer(inner, x.type, 3)))],
    [2, on((x) => ({ ...test(dice.pick(["in", "notIn"]), x), list: dice.times(0, 5, () => plain(scope, x.type)) }))],
    [nested * 3, on((x) => test(dice.pick(["in", "notIn"]), x, valuesOf(scope, matching(x.type.kind))))],
    [
      1.5,
      () =>
        test(
          dice.pick(["isNull", "isNotNull"]),
          dice.chance(0.3) ? field(scope, [...ORDERED, "json", "array"]) : expression(scope),
        ),
    ],
    [1.5, () => test(dice.pick(["contains", "startsWith", "endsWith"]), expression(scope, ["text"]), part(inner))],
    [1, () => has(inner)],
    [0.5, () => field(scope, ["boolean"])],
    [nested * 2, () => ({ op: "exists", set: drawSet(scope).set, type: BOOLEAN })],
    [nested * 3, () => test(dice.pick(["and", "or", "or"]), ...dice.times(2, 3, () => condition(inner)))],
    [nested * 2, () => test("not", condition(inner))],
  );
}

/** A test of the row's own stored fields. Stores have their fastest and least uniform paths for these. */
export function plainCondition(scope) {
  const row = scope.rows.at(-1);
  const fields = row.shape.fields.filter(({ computed, nullable }) => !computed && (nullable || scope.dice.chance(0.5)));
  const found = condition({ ...scope, depth: 0, rows: [{ ...row, shape: { ...row.shape, fields } }] });
  return scope.dice.chance(0.3) ? test("not", found) : found;
}

/** Some code points of one of the world's texts. */
export function snippet({ dice, world }) {
  const start = dice.int(0, 1);
  return [...dice.pick(world.pools.text)].slice(start, start + dice.int(1, 3)).join("");
}

function part(scope) {
  return scope.dice.oneOf([2, () => constant(snippet(scope), TEXT)], [1, () => peer(scope, TEXT)]);
}

function has(scope) {
  const array = field(scope, ["array"]);
  const { item } = array.type;
  const wanted = scope.dice.oneOf(
    [1, () => constant(drawValue(scope.dice, item, scope.world.pools), item)],
    [1, () => expression(scope, matching(item.kind))],
  );
  return test("has", array, wanted);
}
