import { DataSet } from "../../model/sets/data-set.js";

/** Longer than any name that people choose, and short enough for a file's. */
const MAX_LENGTH = 64;

/** Every object has these, and one with a `then` would pass for a promise. */
export const OBJECT_MEMBERS: readonly string[] = [...Object.getOwnPropertyNames(Object.prototype), "then"];
export const SET_MEMBERS: readonly string[] = [...membersOf(DataSet.prototype), ...OBJECT_MEMBERS];
export const FEDERATION_MEMBERS: readonly string[] = ["close", "transaction", "sql", "cache", ...OBJECT_MEMBERS];
/** What a model imports, and what code added to it would not expect to be hidden. */
export const GLOBAL_CLASSES: readonly string[] = [
  ..."SetwiseError Array BigInt Boolean Date Error Function Infinity JSON Map Math NaN Number Object".split(" "),
  ..."Promise Proxy Reflect RegExp Set String Symbol URL WeakMap WeakSet".split(" "),
];
/** Windows keeps these for devices, whatever follows the dot. */
export const DEVICE_FILES: readonly string[] = [
  ...["con", "prn", "aux", "nul"],
  ...[..."0123456789"].flatMap((digit) => [`com${digit}`, `lpt${digit}`]),
];

function membersOf(prototype: object | null): string[] {
  return prototype ? [...Object.getOwnPropertyNames(prototype), ...membersOf(Object.getPrototypeOf(prototype))] : [];
}

export function capitalized(word: string): string {
  const capital = word.slice(0, 1).toUpperCase();
  return (capital.length === 1 ? capital : word.slice(0, 1)) + word.slice(1);
}

/** An identifier, from words as `wordsOf` gives them. Empty if there are none. */
export function camelCase(words: readonly string[]): string {
  const name = words.map((word, i) => (i === 0 ? word : capitalized(word))).join("");
  return (/^\P{ID_Start}/u.test(name) ? `_${name}` : name).slice(0, MAX_LENGTH);
}

/** Gives out names, each once. */
export class Names {
  readonly #taken: Set<string>;
  readonly #fold: (name: string) => string;

  /** Names that `fold` makes equal count as one. */
  constructor(reserved: Iterable<string>, fold = (name: string): string => name) {
    this.#taken = new Set([...reserved].map(fold));
    this.#fold = fold;
  }

  /** The first of these that is free or, if none is, the last with a number. */
  take(...wanted: readonly string[]): string {
    const isFree = (name: string): boolean => name !== "" && !this.#taken.has(this.#fold(name));
    let name = wanted.find(isFree);
    for (let n = 2; name === undefined; n++) name = [`${wanted.findLast(Boolean)}${n}`].find(isFree);
    this.#taken.add(this.#fold(name));
    return name;
  }
}
