import { type Hash, hasher, tupleHasher } from "../values/keys.js";
import { objectMaker } from "../values/objects.js";
import { operation } from "../values/operators.js";
import { fingerprint } from "./fingerprint.js";
import type { Call, List, Shape } from "./nodes.js";
import { orToList } from "./or-to-list.js";
import type { Expr } from "./query.js";

/** The values of one row, in the order of the expressions that its producer provides. */
export type Row = unknown[];

export type Evaluator = (row: Row) => unknown;

/** Compiles expressions for rows that hold the values of `provides`. */
export class Layout {
  readonly #slots: ReadonlyMap<string, number>;

  constructor(provides: readonly Expr[]) {
    this.#slots = new Map(provides.map((expr, slot) => [fingerprint(expr), slot]));
  }

  compile(expr: Expr): Evaluator {
    switch (expr.kind) {
      case "literal":
        return () => expr.value;
      case "call":
        return this.#call(orToList(expr));
      case "list":
        return this.#list(expr);
      case "shape":
        return this.#shape(expr);
      default: {
        const slot = this.#slotOf(expr);
        return (row) => row[slot];
      }
    }
  }

  tuple(exprs: readonly Expr[]): (row: Row) => unknown[] {
    const parts = exprs.map((expr) => this.compile(expr));
    return (row) => parts.map((part) => part(row));
  }

  /** Hashes a key. Unless `nullsMatch`, a key with a null part gives undefined. */
  hash(exprs: readonly Expr[], nullsMatch = false): (row: Row) => Hash {
    if (exprs.length === 1) {
      const [value, hash] = [this.compile(exprs[0]), hasher(exprs[0].type)];
      return nullsMatch ? (row) => hash(value(row)) : (row) => hash(value(row)) ?? undefined;
    }
    const [tuple, hash] = [this.tuple(exprs), tupleHasher(exprs.map((expr) => expr.type))];
    return (row) => {
      const values = tuple(row);
      return nullsMatch || !values.includes(null) ? hash(values) : undefined;
    };
  }

  /** Whether a row's key is among those hashed: null if the key is, and for an array whether any item is. */
  probe(exprs: readonly Expr[]): (row: Row, hashes: ReadonlySet<Hash>) => boolean | null {
    const { type } = exprs[0];
    if (type.kind === "array") {
      const [items, hash] = [this.compile(exprs[0]), hasher(type.item.type)];
      return (row, hashes) => (items(row) as unknown[] | null)?.some((item) => hashes.has(hash(item))) ?? null;
    }
    const hash = this.hash(exprs);
    return (row, hashes) => {
      const key = hash(row);
      return key === undefined ? null : hashes.has(key);
    };
  }

  #slotOf(expr: Expr): number {
    const slot = this.#slots.get(fingerprint(expr));
    if (slot === undefined) throw new Error(`The plan does not provide ${fingerprint(expr)}.`);
    return slot;
  }

  #call({ op, args, type }: Call<Expr>): Evaluator {
    const operands = args.map((arg) => this.compile(arg));
    const [a, b, c] = operands;
    switch (op) {
      case "and":
      case "or":
        return junction(operands, op === "or");
      case "isNull":
        return (row) => a(row) === null;
      case "coalesce":
        return (row) => a(row) ?? b(row);
      case "when":
        return (row) => (a(row) === true ? b(row) : c(row));
      case "same": {
        const hash = hasher(args[0].type);
        return (row) => hash(a(row)) === hash(b(row));
      }
    }
    const apply = operation(op, args[0].type, type) as (a: unknown, b: unknown) => unknown;
    return (row) => {
      const left = a(row);
      if (left === null) return null;
      const right = b?.(row);
      return right === null ? null : apply(left, right);
    };
  }

  #list({ args, values }: List<Expr>): Evaluator {
    const { type } = args[0];
    const hash =
      args.length > 1
        ? tupleHasher(args.map((arg) => arg.type))
        : hasher(type.kind === "array" ? type.item.type : type);
    const hashes = new Set(values.map((value) => hash(value as unknown[])));
    const probe = this.probe(args);
    return (row) => probe(row, hashes);
  }

  #shape({ args, type }: Shape<Expr>): Evaluator {
    const names = type.kind === "object" ? type.fields.map((field) => field.name) : [];
    if (args.every(({ kind }) => kind === "column" || kind === "subquery")) {
      const slots = args.map((arg) => this.#slotOf(arg));
      return objectMaker(names, slots);
    }
    const values = args.map((arg) => this.compile(arg));
    return (row) => {
      const object: Record<string, unknown> = {};
      for (let i = 0; i < names.length; i++) object[names[i]] = values[i](row);
      return object;
    };
  }
}

/** Three-valued `and` and `or`: `decisive` is the operand that settles the result. */
function junction(operands: readonly Evaluator[], decisive: boolean): Evaluator {
  return (row) => {
    let result: boolean | null = !decisive;
    for (const operand of operands) {
      const value = operand(row);
      if (value === decisive) return decisive;
      if (value === null) result = null;
    }
    return result;
  };
}
