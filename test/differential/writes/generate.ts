import { STUCK } from "../generate/dice.js";
import { expression } from "../generate/expressions.js";
import { drawId, drawSet, withRow } from "../generate/sets.js";
import { drawValue } from "../generate/values.js";

// A write is { method, set, table } with what its method takes: `id`, plain `values`, `rows`, or `terms` of a `row`.

export function drawWrite(dice, world) {
  while (true) {
    try {
      const scope = { dice, world, rows: [], depth: dice.pick([1, 1, 2]), budget: { sets: 4, groups: 0 } };
      const { set, shape } = drawSet(scope);
      if (shape.selected || !shape.table.source) continue;
      const steps = dice.chance(0.2) && !set.steps.some(({ step }) => step === "follow") ? [] : set.steps;
      const strategy = dice.pick([undefined, undefined, "bridge", "fetch"]);
      const steered = strategy ? [...steps, { step: "using", argument: strategy }] : steps;
      const { table } = shape;
      return { set: { ...set, steps: steered }, table, undone: dice.chance(0.1), ...drawCall(scope, shape) };
    } catch (error) {
      if (error !== STUCK) throw error;
    }
  }
}

function drawCall(scope, shape) {
  const { dice, world } = scope;
  const { table } = shape;
  // With no id, rows that tie must be wholly alike, which only a delete is sure to keep.
  if (table.id.length === 0) return dice.chance(0.3) ? { method: "deleteAll" } : dice.pick([]);
  const others = table.columns.filter(({ name }) => !table.id.includes(name));
  const value = ({ name, type, nullable }) => {
    if (name === table.softDelete && dice.chance(0.8)) return type.kind === "boolean" ? false : null;
    return nullable && dice.chance(0.2) ? null : drawValue(dice, type, world.pools);
  };
  const some = (make) => Object.fromEntries(dice.times(1, 3, () => dice.pick(others)).map((c) => [c.name, make(c)]));
  // A row like a stored one is likely to be in the set.
  const like = (columns) => {
    const model = table.rows.length > 0 && dice.pick(table.rows);
    const copied = (column) => model && !table.id.includes(column.name) && dice.chance(0.7);
    return Object.fromEntries(columns.map((c) => [c.name, copied(c) ? (model[c.name] ?? null) : value(c)]));
  };
  const id = () => drawId(scope, shape);
  const { row, inner } = withRow({ ...scope, depth: 2, budget: { sets: 1, groups: 0 } }, shape);
  return dice.oneOf(
    [5, () => ({ method: "insert", rows: [like(table.columns)] })],
    [5, () => ({ method: "insertMany", rows: dice.times(2, 3, () => like(table.columns)) })],
    [2, () => ({ method: "replace", id: id(), values: like(others) })],
    [3, () => ({ method: "patch", id: id(), values: some(value) })],
    [1, () => ({ method: "save", id: id(), values: some(value) })],
    [2, () => ({ method: "updateAll", values: some(value) })],
    [8, () => ({ method: "updateAll", row, terms: some((column) => assignable(inner, column.type)) })],
    [2, () => ({ method: "map", values: some(value) })],
    [table.rows.length > 3 ? 1 : 0, () => ({ method: "delete", id: id() })],
    [table.rows.length > 3 ? 1.5 : 0, () => ({ method: "deleteAll" })],
  );
}

/** An expression that the column can take with no rounding. */
function assignable(scope, { kind, scale }) {
  const kinds = { bigint: ["int", "bigint"], decimal: ["int", "decimal", "decimal"], float: ["float", "int"] };
  if (kind === "array" || kind === "json") throw STUCK;
  const term = expression(scope, kinds[kind] ?? [kind]);
  if (scale !== undefined && term.type.kind === "decimal" && !(term.type.scale <= scale)) throw STUCK;
  return term;
}
