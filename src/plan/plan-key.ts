import { BOOLEAN, INT } from "../values/types.js";
import { toText } from "../values/write.js";
import { FALSE, type Literal, TRUE, UNKNOWN } from "./nodes.js";

/** A part that may differ between plans with one key: a literal, a list's values, or a user function. */
export type Argument = Literal | readonly unknown[] | ((inputs: never) => unknown);

/** A plan with its values taken out, under which its generic plan is cached. */
export interface PlanKey {
  /** Equal, item by item, for plans that differ only in their arguments. They also say which arguments are equal. */
  readonly tokens: readonly unknown[];
  /** Equal for equal tokens, and seldom otherwise. */
  readonly hash: number;
  readonly args: readonly Argument[];
  /** For each argument, the first one that has its value. */
  readonly firsts: readonly number[];
}

/** This also bounds the depth of every walk over a generic plan. */
const MOST_TOKENS = 3000;
const [LIST, NODE, END, ARGUMENT, ROW] = Array.from({ length: 5 }, () => Symbol());

const names = new WeakMap<object, number>();
let named = 0;

/** Makes an object one token, told apart by identity. It must never change, nor hold an argument or a row variable. */
export function nameOf(constant: object): number {
  let name = names.get(constant);
  if (name === undefined) {
    name = named++;
    names.set(constant, name);
  }
  return name;
}

for (const constant of [TRUE, FALSE, UNKNOWN, BOOLEAN, INT]) nameOf(constant);

/**
 * Every property counts, whatever its node. Undefined for a plan that is large or holds SQL.
 * With `longestList`, the lengths of lists count too, and a longer one has no key. Without it, no list is read.
 */
export function planKeyOf(plan: object, longestList?: number): PlanKey | undefined {
  const reader = new KeyReader(longestList);
  return reader.read(plan) ? reader : undefined;
}

class KeyReader implements PlanKey {
  readonly tokens: unknown[] = [];
  hash = 0;
  readonly args: Argument[] = [];
  readonly firsts: number[] = [];
  readonly #countsLists: boolean;
  readonly #contents: unknown[] = [];
  readonly #rows: symbol[] = [];
  readonly #longestList: number;

  constructor(longestList: number | undefined) {
    this.#countsLists = longestList !== undefined;
    this.#longestList = longestList ?? Number.POSITIVE_INFINITY;
  }

  read(node: unknown): boolean {
    if (typeof node === "object" && node !== null) return this.tokens.length < MOST_TOKENS && this.#readObject(node);
    if (typeof node === "string") this.#add(node, hashOf(node));
    else if (typeof node === "function") this.#argument(node as Argument, node);
    else if (typeof node === "symbol") this.#counted(ROW, placeIn(this.#rows, node));
    else this.#add(node, Number(node) | 0);
    return true;
  }

  #readObject(node: object): boolean {
    const name = names.get(node);
    if (name !== undefined) return this.#add(node, name);
    const isArray = Array.isArray(node);
    if (!isArray && !(node instanceof Map)) return this.#readNode(node as Record<string, unknown>);
    const items: unknown[] = isArray ? node : [...node];
    this.#counted(LIST, items.length);
    for (let i = 0; i < items.length; i++) if (!this.read(items[i])) return false;
    return true;
  }

  #readNode(node: Record<string, unknown>): boolean {
    const { kind } = node;
    if (kind === "sql") return false;
    this.tokens.push(NODE);
    for (const property in node) {
      const part = node[property];
      if (part === undefined) continue;
      this.#add(property, property.length);
      if (property === "value" && kind === "literal" && isVariable(part)) {
        this.#argument(node as unknown as Literal, toText(part));
      } else if (property === "values" && kind === "list") {
        const values = part as unknown[];
        if (values.length > this.#longestList) return false;
        if (this.#countsLists) this.#counted(LIST, values.length);
        this.#argument(values, this.#countsLists ? toText(values) : values);
      } else if (typeof part === "object" && part !== null && isOfTheModel(property)) this.#add(part, nameOf(part));
      else if (!this.read(part)) return false;
    }
    this.tokens.push(END);
    return true;
  }

  #argument(arg: Argument, content: unknown): void {
    const place = placeIn(this.args, arg);
    this.#contents[place] = content;
    this.firsts[place] = this.#contents.indexOf(content);
    this.#counted(ARGUMENT, place);
    this.#add(this.firsts[place], this.firsts[place]);
  }

  #counted(marker: symbol, count: number): void {
    this.tokens.push(marker);
    this.#add(count, count);
  }

  #add(token: unknown, hash: number): true {
    this.tokens.push(token);
    this.hash = mix(this.hash, hash);
    return true;
  }
}

/** It keeps to 30 bits, which the runtime holds without allocating. */
function mix(hash: number, more: number): number {
  return (Math.imul(hash, 16_777_619) + more + 1) & 0x3fff_ffff;
}

function hashOf(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = mix(hash, text.charCodeAt(i));
  return hash;
}

/** The objects under these properties are told apart by identity. */
function isOfTheModel(property: string): boolean {
  return property === "table" || property === "column" || property === "standing";
}

/** The planner folds null and booleans away, and writes a 0 of its own that may equal the user's. */
export function isVariable(value: unknown): boolean {
  return value !== null && value !== 0 && typeof value !== "boolean";
}

function placeIn<T>(items: T[], item: T): number {
  const place = items.indexOf(item);
  return place < 0 ? items.push(item) - 1 : place;
}
