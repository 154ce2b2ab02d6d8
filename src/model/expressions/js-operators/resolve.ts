import type { AnyNode } from "acorn";
import { isGuarded } from "../../../source/arguments.js";
import { declarationOf } from "../../tables/declaration.js";
import { Expr } from "../expr.js";
import { type Chain, chainFinder, either, type Link } from "./chains.js";
import { isFunction, parseFunction } from "./parse.js";

/** What a chain certainly gives. A set or a row is known by an object that has its members. */
export type Value =
  | { readonly kind: "expression"; readonly field?: Expr }
  | { readonly kind: "set"; readonly members: object }
  | { readonly kind: "method"; readonly name: string }
  | { readonly kind: "reference" | "length" | "member" };

const EXPRESSION: Value = { kind: "expression" };
const STEPS = [
  "where",
  "withId",
  "search",
  "orderBy",
  "limit",
  "offset",
  "using",
  "cached",
  "union",
  "intersect",
  "except",
];
const SHAPING = ["select", "groupBy", "distinct"];
const SCALARS = ["count", "exists", "sum", "avg", "min", "max", "value", "values"];
/** How many of a model's methods are followed, one inside another. */
const MOST_DEPTH = 4;

/** Follows chains from a row or a set, and calls nothing of the user's. Undefined unless all give one kind of value. */
export function resolve(chains: readonly Chain[], members: object, depth = 0): Value | undefined {
  const values = chains.map((chain) =>
    chain.reduce<Value | undefined>((value, link) => value && follow(value, link, depth), { kind: "set", members }),
  );
  const [first] = values;
  if (!first || values.some((value) => value?.kind !== first.kind)) return undefined;
  if (values.length === 1) return first;
  if (first.kind !== "set") return first.kind === "expression" ? EXPRESSION : first;
  return values.every((value) => value?.kind === "set" && value.members === first.members) ? first : undefined;
}

function follow(value: Value, { name, isCall }: Link, depth: number): Value | undefined {
  // A member whose name is computed may be missing, unless an operator is then called on it.
  if (value.kind === "expression" || (value.kind === "member" && isCall)) {
    if (name === undefined || name === "constructor" || !Object.hasOwn(Expr.prototype, name)) return undefined;
    return !isCall ? { kind: "method", name } : name === "asc" || name === "desc" ? undefined : EXPRESSION;
  }
  if (value.kind !== "set") return undefined;
  const { members } = value;
  if (name === undefined) {
    const hasOnlyFields = Object.keys(members).every((key) => {
      const member = memberOf(members, key);
      return member instanceof Expr || typeof member === "function";
    });
    return !isCall && hasOnlyFields ? { kind: "member" } : undefined;
  }
  const member = memberOf(members, name);
  if (!isCall) {
    if (member instanceof Expr) return { kind: "expression", field: member };
    if (declarationOf(member)) return { kind: "reference" };
    return name === "length" && !(name in members) && "count" in members ? { kind: "length" } : undefined;
  }
  if (typeof member !== "function") return undefined;
  const target = declarationOf(member)?.target;
  if (target) return { kind: "set", members: blankOf(target) };
  if (!isGuarded(member)) return depth < MOST_DEPTH ? resolve(resultsOf(member), members, depth + 1) : undefined;
  if (SCALARS.includes(name)) return EXPRESSION;
  // What a step gives has the class of its row, and none of that row's fields.
  if (STEPS.includes(name)) return { kind: "set", members: blankOf(members.constructor) };
  return SHAPING.includes(name) ? { kind: "set", members: builtInsOf(members) } : undefined;
}

/** It does not run a getter. */
function memberOf(object: object | null, name: string): unknown {
  if (!object) return undefined;
  const own = Object.getOwnPropertyDescriptor(object, name);
  return own ? own.value : memberOf(Object.getPrototypeOf(object), name);
}

/** The prototype that has the methods of every set. */
function builtInsOf(set: object): object {
  const parent = Object.getPrototypeOf(set);
  return parent === Object.prototype ? set : builtInsOf(parent);
}

const blanks = new WeakMap<object, object>();

function blankOf(model: object): object {
  if (!blanks.has(model)) blanks.set(model, new (model as new () => object)());
  return blanks.get(model) as object;
}

const results = new WeakMap<object, readonly Chain[]>();

/** The chains from `this` that a model's method may return; none, if it may return anything else. */
function resultsOf(method: object): readonly Chain[] {
  if (!results.has(method)) results.set(method, findResults(Function.prototype.toString.call(method)) ?? []);
  return results.get(method) as Chain[];
}

function findResults(source: string): Chain[] | undefined {
  const parsed = parseFunction(source);
  if (!parsed) return undefined;
  const { root, ancestors } = parsed;
  const { body } = root;
  const alwaysReturns = body.type === "BlockStatement" && body.body.at(-1)?.type === "ReturnStatement";
  if (root.async || root.generator || !alwaysReturns) return undefined;
  const find = chainFinder(parsed, "this");
  const isOwn = (around: readonly AnyNode[]): boolean => around.find(isFunction) === root;
  return either(
    [...ancestors].flatMap(([node, around]) =>
      node.type === "ReturnStatement" && isOwn(around) ? [node.argument ? find(node.argument) : undefined] : [],
    ),
  );
}
