import { isPlainObject } from "../values/json.js";
import type { Typed } from "../values/types.js";
import type { DeferredTerm, Term } from "./logical.js";
import { FALSE, TRUE } from "./nodes.js";

// A model's own code may read the clock or the current tenant, and a set may be kept for many calls. So a logical plan
// holds that code as deferred terms, and each call evaluates them before it looks for a cached plan or result.

type Node = Record<string, unknown>;

/** What is known so far in the evaluation under way. Evaluating is synchronous, so one serves every federation. */
let evaluation: { readonly results: Map<object, object>; readonly fresh: Set<DeferredTerm> } | undefined;

/** A term that `evaluate` gives anew for each call. `sample` is what it has just given, if it has been asked. */
export function deferred({ type, nullable }: Typed, evaluate: () => Term, sample?: Term): DeferredTerm {
  const term: DeferredTerm = { kind: "deferred", type, nullable, evaluate, sample };
  if (sample) evaluation?.fresh.add(term);
  return term;
}

/** The same plan, term or array of them, with each deferred term evaluated once. With none, it is the same object. */
export function evaluateDeferred<T extends object>(root: T): T {
  if (evaluation) return rewrite(root, evaluateOne, evaluation.results);
  evaluation = { results: new Map(), fresh: new Set() };
  try {
    return rewrite(root, evaluateOne, evaluation.results);
  } finally {
    evaluation = undefined;
  }
}

function evaluateOne(node: object): object {
  if (!isDeferred(node)) return node;
  return evaluateDeferred(evaluation?.fresh.has(node) ? (node.sample as Term) : node.evaluate());
}

/** Like `evaluateDeferred`, but with one placeholder for all the values in deferred terms. It is equal from call to call. */
export function withoutDeferredValues<T extends object>(root: T): T {
  const blank = (node: Node): object => {
    if (node.kind === "list") return { ...node, values: [] };
    const isValue = node.kind === "literal" && node.value !== null && ![TRUE, FALSE].includes(node as never);
    return isValue ? { ...node, value: "?" } : node;
  };
  return rewrite(root, (node) => {
    if (!isDeferred(node)) return node;
    return node.isArgument ? evaluateDeferred(node) : rewrite(evaluateDeferred(node), blank);
  });
}

/** The deferred terms of a plan, each once. */
export function deferredIn(root: object): object[] {
  const found: object[] = [];
  rewrite(root, (node) => {
    if (isDeferred(node)) found.push(node);
    return node;
  });
  return found;
}

/** A plan with `results` in place of the terms that `deferredIn` found. */
export function withEvaluated<T extends object>(root: T, terms: readonly object[], results: readonly object[]): T {
  return rewrite(root, (node) => node, new Map(terms.map((term, i) => [term, results[i]])));
}

function isDeferred(node: object): node is DeferredTerm {
  return (node as Term).kind === "deferred";
}

/** Replaces nodes from the leaves up, and copies only what changes. It does not recurse, since a plan may be very deep. */
function rewrite<T extends object>(root: T, replace: (node: Node) => object, done = new Map<object, object>()): T {
  const pending: object[] = [root];
  while (pending.length > 0) {
    const { length } = pending;
    const node = pending[length - 1];
    if (!done.has(node)) {
      const children = childrenOf(node);
      for (const [, child] of children) if (!done.has(child)) pending.push(child);
      if (pending.length > length) continue;
      const changed = children.filter(([, child]) => done.get(child) !== child);
      done.set(node, replace((changed.length === 0 ? node : copyWith(node, changed, done)) as Node));
    }
    pending.pop();
  }
  return done.get(root) as T;
}

type Child = readonly [property: unknown, node: object];

/** Properties that hold no term: parts of the model, plain values, and what is bound already. */
const OPAQUE = new Set(["table", "column", "type", "standing", "values", "reads", "expr", "sample"]);

function childrenOf(node: object): Child[] {
  const children: Child[] = [];
  const add = (part: unknown, property: unknown): void => {
    if (typeof part === "object" && part !== null) children.push([property, part]);
  };
  if (Array.isArray(node) || node instanceof Map) node.forEach(add);
  else if (isPlainObject(node) && node.kind !== "literal")
    for (const property in node) if (!OPAQUE.has(property)) add(node[property], property);
  return children;
}

function copyWith(node: object, changed: readonly Child[], done: ReadonlyMap<object, object>): object {
  const entries = changed.map(([property, child]) => [property, done.get(child)] as const);
  if (node instanceof Map) return new Map([...node, ...entries]);
  return Object.assign(Array.isArray(node) ? [...node] : { ...node }, Object.fromEntries(entries));
}
