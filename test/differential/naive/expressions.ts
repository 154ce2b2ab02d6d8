import { DERIVATIONS } from "../derivations.js";
import { Exact } from "./exact.js";
import { apply } from "./operators.js";
import { evaluateSet, inOrder, listed, wholeRow } from "./sets.js";
import { Bag, compare, float, give, sum, take } from "./values.js";

// `scope` holds the world, and each callback's row or group under its name.

export function evaluate(node, scope) {
  if (node.set) return overSet(node, scope);
  switch (node.op) {
    case "constant":
      return take(node.value, node.type);
    case "field":
      return node.computed ? computed(node.computed, scope[node.row], scope) : scope[node.row].fields[node.name]();
    case "object":
      return Object.fromEntries(Object.entries(node.fields).map(([name, field]) => [name, evaluate(field, scope)]));
    default: {
      const values = node.args.map((arg) => evaluate(arg, scope));
      return apply(node, node.list ? [...values, node.list.map((item) => evaluate(item, scope))] : values);
    }
  }
}

function computed({ row: name, of, derivation, type }, row, { world }) {
  const value = evaluate(of, { world, [name]: row });
  return derivation ? take(DERIVATIONS[derivation].apply(give(value)), type) : value;
}

function overSet(node, scope) {
  const set = evaluateSet(node.set, scope);
  const of = node.of ? (row) => evaluate(node.of, { ...scope, [node.row]: row }) : wholeRow;
  const present = (rows) => rows.map(of).filter((value) => value !== null);
  const first = () => (set.rows.length > 0 ? of(inOrder(set)[0]) : null);
  switch (node.op) {
    case "count":
      return Exact.of(set.rows.length, node.type);
    case "exists":
      return set.rows.length > 0;
    case "sum":
      return sum(present(set.rows), node.type);
    case "avg": {
      const values = present(set.rows);
      return values.length === 0 ? null : float(float(sum(values, node.of.type)) / values.length);
    }
    case "min":
      return present(set.rows).sort(compare)[0] ?? null;
    case "max":
      return present(set.rows).sort(compare).at(-1) ?? null;
    case "value":
      return first();
    case "values": {
      const values = present(set.sorted ? inOrder(set) : set.rows);
      const distinct = values.filter((value, i) => values.findIndex((other) => compare(value, other) === 0) === i);
      return set.sorted ? distinct : Bag.from(distinct);
    }
    default:
      return set.single ? first() : listed(set);
  }
}
