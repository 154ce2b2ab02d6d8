import { condition, plainCondition, snippet } from "./conditions.js";
import { STUCK } from "./dice.js";
import { expression, named, selectable } from "./expressions.js";
import { isOrdered } from "./types.js";
import { drawValue } from "./values.js";

// A set is { from, name, steps }: a table, a callback's row or a group's members, then steps.
// Its shape says what further steps can use: { table, fields, selected, single, limited }.

export function shapeOf(table) {
  const computed = table.computed.map((field) => ({ name: field.name, type: field.type, computed: field }));
  return { table, fields: [...table.columns, ...computed], selected: false, single: false, limited: false };
}

/** Adds a callback's row to a scope. */
export function withRow(scope, shape) {
  const row = `r${scope.rows.length}`;
  return { row, inner: { ...scope, group: undefined, rows: [...scope.rows, { name: row, shape }] } };
}

export function drawSet(scope) {
  const { dice, world, rows, group, budget } = scope;
  const isRoot = rows.length === 0 && !group;
  if (!group && budget.sets-- <= 0) throw STUCK;
  const start = (from: string, name: string, shape) => ({ set: { from, name, steps: [] }, shape });
  const related = () => {
    const row = dice.chance(0.8) ? rows.at(-1) : dice.pick(rows);
    if (!row || row.shape.selected) throw STUCK;
    const own = start("row", row.name, { ...row.shape, single: true, limited: true });
    return dice.chance(0.03) ? own : extend(own, follow(scope, own.shape));
  };
  const whole = () => {
    const table = dice.pick(Object.values(world.tables).filter(({ source }) => source));
    return start("table", table.name, shapeOf(table));
  };
  let drawn = group
    ? start("group", group.name, { ...group.shape, single: false })
    : dice.oneOf([4, related], [1, whole]);
  const inner = isRoot ? scope : { ...scope, group: undefined, depth: scope.depth - 1 };
  for (let n = isRoot ? dice.int(1, 5) : dice.pick([0, 0, 0, 1, 1, 2, 3]); n > 0; n--)
    drawn = extend(drawn, step(inner, drawn.shape, isRoot));
  return drawn;
}

function extend({ set, shape }, [added, changes = {}]) {
  return { set: { ...set, steps: [...set.steps, added] }, shape: { ...shape, ...changes } };
}

/** A step, and what it changes in the shape. */
function step(scope, shape, isRoot: boolean) {
  const { dice } = scope;
  const { row, inner } = withRow(scope, shape);
  const fields = shape.fields.filter(({ computed }) => !computed);
  const key = () => ({ by: expression(inner), direction: dice.pick(["asc", "desc", "desc", undefined]) });
  const limited = { limited: true };
  return dice.oneOf(
    [5, () => [{ step: "where", row, test: condition(inner) }]],
    [4, () => [{ step: "where", row, test: plainCondition(inner) }]],
    [4, () => [{ step: "orderBy", row, keys: dice.times(1, 2, key) }]],
    [3, () => [{ step: "limit", argument: dice.pick([0, 1, 1, 2, 2, 2, 3, 3, 3, 4, 5, 5, 20]) }, limited]],
    [1.2, () => [{ step: "offset", argument: dice.int(0, 2) }, limited]],
    [4, () => follow(scope, shape)],
    [isRoot ? 5 : 2, () => select(inner, row)],
    [1, () => pick(scope, shape)],
    [2, () => groupBy(scope, shape)],
    [fields.every(isOrdered) ? (shape.selected ? 3 : 0.3) : 0, () => [{ step: "distinct" }, grouped(fields)]],
    [fields.some(({ type }) => type.kind === "text") ? 0.7 : 0, () => [{ step: "search", argument: searched(scope) }]],
    [0.4, () => [{ step: "withId", argument: drawId(scope, shape) }]],
    [1.5, () => combine(scope, shape)],
    [isRoot ? 0 : 0.4, () => [{ step: "using", argument: dice.pick(["bridge", "fetch"]) }]],
  );
}

function follow({ dice, world }, shape) {
  const reference = dice.pick(shape.selected ? [] : shape.table.references);
  const single = shape.single && reference.kind === "one" && reference.from[0].type.kind !== "array";
  return [
    { step: "follow", reference },
    { ...shapeOf(world.tables[reference.target]), single },
  ];
}

const fieldsOf = (terms) => Object.entries(terms).map(([name, { type }]) => ({ name, type }));
const grouped = (fields) => ({ table: undefined, fields, selected: true });

function select(inner, row: string) {
  const fields = named(inner, "f", 1, 3, () => selectable(inner));
  return [
    { step: "select", row, fields },
    { fields: fieldsOf(fields), selected: true },
  ];
}

function pick({ dice }, shape) {
  const picked = [...new Set(dice.times(1, 3, () => dice.pick(shape.fields)))];
  const fields = picked.map(({ name, type, computed }) => ({ op: "field", row: "row", name, type, computed }));
  return [
    { step: "pick", fields },
    { fields: picked.map(({ name, type }) => ({ name, type })), selected: true },
  ];
}

function groupBy(scope, shape) {
  const { row, inner } = withRow(scope, shape);
  const keys = named(scope, "k", scope.dice.chance(0.1) ? 0 : 1, 2, () => expression(inner));
  const group = { name: `g${scope.budget.groups++}`, shape };
  const hasKeys = Object.keys(keys).length > 0;
  const totals = named(scope, "t", hasKeys ? 0 : 1, 2, () => selectable({ ...scope, group }));
  return [{ step: "groupBy", row, keys, group: group.name, totals }, grouped(fieldsOf({ ...keys, ...totals }))];
}

function combine(scope, shape) {
  const { dice, world, rows, budget } = scope;
  const { table } = shape;
  const hasId = table?.id.length > 0;
  if (shape.selected || !table.source || (shape.limited && !hasId) || budget.sets-- <= 0) throw STUCK;
  const via = (from: string, name: string, owner) =>
    owner.references
      .filter(({ target }) => target === table.name)
      .map((reference) => ({ from, name, steps: [{ step: "follow", reference }] }));
  const set = dice.pick([
    { from: "table", name: table.name, steps: [] },
    ...Object.values(world.tables).flatMap((owner) => (owner.source ? via("table", owner.name, owner) : [])),
    ...rows.flatMap(({ name, shape: outer }) => (outer.selected ? [] : via("row", name, outer.table))),
  ]);
  const { row, inner } = withRow({ ...scope, depth: scope.depth - 1 }, shapeOf(table));
  if (dice.chance(0.7)) set.steps.push({ step: "where", row, test: condition(inner) });
  if (dice.chance(0.3)) set.steps.push({ step: "orderBy", row, keys: [{ by: expression(inner), direction: "desc" }] });
  if (hasId && dice.chance(0.3)) set.steps.push({ step: "limit", argument: dice.int(1, 3) });
  return [{ step: dice.pick(["union", "intersect", "except"]), other: set }];
}

function searched(scope) {
  return scope.dice.pick([snippet(scope), snippet(scope).toUpperCase(), snippet(scope).toLowerCase()]);
}

export function drawId({ dice, world }, { table }) {
  if (!table?.id.length) throw STUCK;
  const row = dice.chance(0.9) ? dice.pick(table.rows) : undefined;
  const parts = table.columns
    .filter(({ name }) => table.id.includes(name))
    .map(({ name, type }) => [name, row ? row[name] : drawValue(dice, type, world.pools)]);
  return parts.length === 1 ? parts[0][1] : Object.fromEntries(parts);
}
