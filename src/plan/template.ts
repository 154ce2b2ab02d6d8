import { isPlainObject } from "../values/json.js";
import type { Param } from "./nodes.js";
import { type Argument, nameOf, type PlanKey } from "./plan-key.js";

/**
 * Copies a generic plan with arguments in place of its parameters.
 * What holds none is shared, and what was shared stays so. `last` follows `args`.
 */
export type Template<T> = (args: readonly unknown[], last?: unknown) => T;

/** One object to copy, and for some of its properties, the place of the argument or the copy that goes there. */
interface Copy {
  readonly of: object;
  readonly changes: readonly (readonly [property: unknown, place: number])[];
}

const CONSTANT = -1;

/** The same plan with a parameter in place of each of its key's arguments. A user function stands for itself. */
export function parameterize<T extends object>(plan: T, { args, firsts }: PlanKey): T {
  const params = args.map((arg, index): Param | Argument => {
    if (typeof arg === "function") return arg;
    const param = { kind: "param", index, equals: firsts[index], args: [], nullable: false } as const;
    return "length" in arg ? { ...param, type: LIST, length: arg.length } : { ...param, type: arg.type };
  });
  const places = new Map<unknown, number>(args.map((arg, place) => [arg, place]));
  const asGeneric = (node: Node): object =>
    node.kind === "list" && places.has(node.values) ? { ...node, kind: "listParam" } : node;
  return copier(plan, args.length, (node) => places.get(node), asGeneric, false)(params);
}

/** The type of a list's values as a whole, which nothing reads. */
const LIST = { kind: "json" } as const;

/**
 * The way back from `parameterize`, for anything that was made from a generic plan. Each of `functions` is replaced by
 * the argument at its own place, so it starts with the key's arguments and may go on. A template that `lasts` gives its
 * constant parts names, which keeps the keys of its copies short.
 */
export function templateOf<T extends object>(root: T, functions: readonly unknown[], lasts = false): Template<T> {
  const placeOf = (node: unknown): number | undefined => {
    if (typeof node === "function") return functions.includes(node) ? functions.indexOf(node) : undefined;
    return (node as Node | null | undefined)?.kind === "param" ? (node as Param).index : undefined;
  };
  return copier(
    root,
    functions.length,
    placeOf,
    (node) => (node.kind === "listParam" ? { ...node, kind: "list" } : node),
    lasts,
  );
}

type Node = Record<string, unknown>;

/** `placeOf` tells the nodes that are replaced by one of the `count` given parts. `basisOf` gives what a copy starts from. */
function copier<T extends object>(
  root: T,
  count: number,
  placeOf: (node: unknown) => number | undefined,
  basisOf: (node: Node) => object,
  lasts: boolean,
): Template<T> {
  const places = new Map<object, number>();
  const copies: Copy[] = [];

  function visit(node: unknown): number {
    const known = placeOf(node) ?? places.get(node as object);
    if (known !== undefined) return known;
    if (typeof node !== "object" || node === null || isOfTheModel(node)) return CONSTANT;
    const parts = entriesOf(node).map(([property, part]) => ({ property, part, place: visit(part) }));
    const changes = parts.flatMap(({ property, place }) => (place === CONSTANT ? [] : [[property, place] as const]));
    const place = changes.length === 0 ? CONSTANT : count + copies.push({ of: basisOf(node as Node), changes }) - 1;
    if (lasts && (place !== CONSTANT || node === root))
      for (const each of parts)
        if (each.place === CONSTANT && isWorthNaming(each.property, each.part)) nameOf(each.part);
    places.set(node, place);
    return place;
  }

  const result = visit(root);
  if (result === CONSTANT) return () => root;
  return (given, last) => {
    const made = new Array<unknown>(count + copies.length);
    for (let i = 0; i < count; i++) made[i] = i < given.length ? given[i] : last;
    for (let i = 0; i < copies.length; i++) made[count + i] = copyOf(copies[i], made);
    return made[result] as T;
  };
}

function copyOf({ of, changes }: Copy, made: readonly unknown[]): object {
  if (Array.isArray(of)) {
    const items = of.slice();
    for (let i = 0; i < changes.length; i++) items[changes[i][0] as number] = made[changes[i][1]];
    return items;
  }
  if (of instanceof Map) return new Map([...of, ...changes.map(([key, place]) => [key, made[place]] as const)]);
  const copy: Node = { ...of };
  for (let i = 0; i < changes.length; i++) copy[changes[i][0] as string] = made[changes[i][1]];
  return copy;
}

/** Plans are made of arrays, maps and plain objects. An extension and a literal's value are not part of one. */
function entriesOf(node: object): [unknown, unknown][] {
  if (Array.isArray(node) || node instanceof Map) return [...node.entries()];
  if (!isPlainObject(node) || node.kind === "literal") return [];
  return Object.entries(node).filter(([property]) => property !== "standing");
}

/** A table, or one of its columns. */
function isOfTheModel(node: object): boolean {
  return ("location" in node && "columns" in node) || ("table" in node && "storeOrder" in node && !("kind" in node));
}

/** Types and literals come from the user's own sets, whose keys a name would change. */
function isWorthNaming(property: unknown, part: unknown): part is object {
  return typeof part === "object" && part !== null && property !== "type" && !("value" in part);
}
