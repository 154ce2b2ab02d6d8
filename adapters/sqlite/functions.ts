import type Database from "better-sqlite3";
import { type AggregateFunction, accumulator } from "../../src/values/aggregates.js";
import { wideInt } from "../../src/values/numbers.js";
import { OPERATORS, type Operator, operation, type StrictOperator } from "../../src/values/operators.js";
import { valueReader } from "../../src/values/read.js";
import { BIGINT, type Type, typeName } from "../../src/values/types.js";
import { show } from "../../src/values/write.js";
import { type Cell, canonical, pack, reader, unpack } from "./values.js";

// SQLite has no decimals or dates, turns large integers into floats, and knows the case of ASCII alone.
// So its statements call the engine's own operations, which each connection has as functions named setwise_…

/** The operators that SQLite evaluates exactly, given values in canonical form. */
export const NATIVE: readonly Operator[] = [
  "and",
  "or",
  "not",
  "isNull",
  "same",
  "coalesce",
  "when",
  "eq",
  "ne",
  "has",
];

/** A function met a stored value that is not of its declared type. */
export class TypeMismatch extends Error {
  readonly kind: string;
  readonly cell: Cell;

  constructor(type: Type, cell: Cell) {
    super(`${show(cell)} does not fit ${typeName(type)}.`);
    this.kind = type.kind;
    this.cell = cell;
  }
}

/** A call of one of the functions. Its first argument names the types of its operands, then of any other result. */
export function invoke(name: string, types: readonly Type[], ...args: string[]): string {
  const signature = types.map((type) => (type.kind === "array" ? "array" : typeName(type))).join(" ");
  return `setwise_${name}('${signature}', ${args.join(", ")})`;
}

type Body = (a: Cell, b: Cell) => Cell;

export function defineFunctions(db: Database.Database): void {
  const options = { deterministic: true, safeIntegers: true };
  function define(name: string, make: (types: Type[]) => Body): void {
    const bodyFor = bySignature(make);
    db.function(`setwise_${name}`, { ...options, varargs: true }, (signature: string, a: Cell, b: Cell) =>
      a === null || b === null ? null : bodyFor(signature)(a, b),
    );
  }

  for (const op of OPERATORS) if (!NATIVE.includes(op)) define(op, (types) => operator(op as StrictOperator, types));
  define("read", ([type]) => converter(operand(type), type));
  define("item", ([type]) => converter(itemReader(type), type));
  define("rank", ([type]) => {
    const read = operand(type);
    return (cell) => rank(String(read(cell)));
  });
  db.function("setwise_pack", options, pack);
  db.function("setwise_unpack", options, unpack);
  for (const fn of ["sum", "min", "max"] as const) defineAggregate(db, fn);
}

function defineAggregate(db: Database.Database, fn: AggregateFunction): void {
  const foldFor = bySignature(([type]) => ({ ...accumulator(fn, type), type, read: operand(type) }));
  type State = { fold: ReturnType<typeof foldFor>; value: unknown } | null;
  const step = (state: State, signature: string, cell: Cell): State => {
    if (cell === null) return state;
    const next = state ?? { fold: foldFor(signature), value: foldFor(signature).empty };
    next.value = next.fold.add(next.value, next.fold.read(cell));
    return next;
  };
  db.aggregate<State>(`setwise_${fn}`, {
    safeIntegers: true,
    start: null,
    step: step as (state: State) => State,
    result: (state) => state && canonical(state.fold.finish(state.value), state.fold.type),
  });
}

function bySignature<T>(make: (types: Type[]) => T): (signature: string) => T {
  const made = new Map<string, T>();
  return (signature) => {
    if (!made.has(signature)) made.set(signature, make(signature.split(" ").map(typeNamed)));
    return made.get(signature) as T;
  };
}

function typeNamed(name: string): Type {
  const scale = /^decimal\((\d+)\)$/.exec(name)?.[1];
  return scale ? { kind: "decimal", scale: Number(scale) } : ({ kind: name } as Type);
}

function operator(op: StrictOperator, types: Type[]): Body {
  const result = types[types.length - 1];
  const [readA, readB] = types.slice(0, -1).map(operand);
  const apply = operation(op, types[0], result) as (a: unknown, b: unknown) => unknown;
  return (a, b) => canonical(apply(readA(a), readB?.(b)) ?? null, result);
}

function converter(read: (cell: Cell) => unknown, type: Type): Body {
  return (cell) => canonical(read(cell), type);
}

/** A cell as the engine holds it inside a query, where an int may be wide. */
export function operand(type: Type): (cell: Cell) => unknown {
  const read = reader(type.kind === "int" ? BIGINT : type);
  return (cell) => {
    const value = read(cell);
    if (value === undefined) throw new TypeMismatch(type, cell);
    return type.kind === "int" ? wideInt(value as bigint) : value;
  };
}

/** An item of a JSON array, as `json_each` gives it. */
function itemReader(type: Type): (cell: Cell) => unknown {
  const [read, otherwise] = [valueReader(type), operand(type)];
  return (cell) => read(cell) ?? otherwise(cell);
}

/** Text that orders as the exact number does: its sign, the count of its whole digits, then the digits. */
function rank(number: string): string {
  const [whole, fraction = ""] = number.replace("-", "").split(".");
  const digits = `${String(whole.length).padStart(9, "0")}${whole}${fraction.replace(/0+$/, "")}`;
  return number.startsWith("-") ? `0${digits.replace(/\d/g, (digit) => String(9 - Number(digit)))}:` : `1${digits}`;
}
