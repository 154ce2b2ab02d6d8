import { SetwiseError } from "../../errors.js";
import { checkKeys, guardMethods, hintFor } from "../../source/arguments.js";
import type { Json } from "../../values/json.js";
import type { Kind, Type } from "../../values/types.js";
import { show } from "../../values/write.js";
import type { Ordered, Typed } from "../expressions/kinds.js";

export interface ColumnDefinition {
  readonly type: Type;
  readonly stored: string | undefined;
  readonly nullable?: boolean;
  readonly id?: boolean;
  readonly title?: boolean;
  readonly storeOrder?: boolean;
  readonly unique?: boolean;
  readonly generated?: boolean;
  readonly version?: boolean;
  readonly initial?: () => unknown;
}

/** A column's type and marks. Each mark gives a new column type. */
export class ColumnType<T = unknown, K extends Kind = Kind, Marks extends string = never> implements Typed<T, K> {
  /** For the compiler only: its value and kind. */
  declare readonly "~type": { readonly value: T; readonly kind: K };
  /** For the compiler only: whether it is an id, or optional in a new row. */
  declare readonly "~marks": Marks;
  /** @internal */
  readonly definition: ColumnDefinition;

  /** @internal */
  constructor(definition: ColumnDefinition) {
    this.definition = definition;
  }

  /** Makes this column the table's id, or a part of it if several have the mark. */
  id(): ColumnType<T, K, Marks | "id"> {
    return new ColumnType({ ...this.definition, id: true });
  }

  /** Marks the column that names a row to people. */
  title(): ColumnType<T, K, Marks> {
    return new ColumnType({ ...this.definition, title: true });
  }

  /** Allows null. Without this, reading or writing a null is an error. */
  nullable(): ColumnType<T | null, K, Marks> {
    return new ColumnType({ ...this.definition, nullable: true });
  }

  /** The value of a new row that gives none. A function is called for each row. */
  default(value: T | (() => T)): ColumnType<T, K, Marks | "optional"> {
    return new ColumnType({
      ...this.definition,
      initial: typeof value === "function" ? (value as () => T) : () => value,
    });
  }

  /** Leaves the value of a new row that gives none to the store: a sequence, a SQL default or a generated column. */
  generated(): ColumnType<T, K, Marks | "optional"> {
    return new ColumnType({ ...this.definition, generated: true });
  }

  /** No two rows may have the same value, other than null. */
  unique(): ColumnType<T, K, Marks> {
    return new ColumnType({ ...this.definition, unique: true });
  }

  /** Counts the row's changes, from 1. Saving a record of an older version is a conflict. */
  version(this: Typed<number, "int">): ColumnType<T, K, Marks | "optional"> {
    return new ColumnType({ ...(this as ColumnType).definition, version: true });
  }

  /** Orders this text by the column's own collation, in queries that one SQL source filters and orders alone. */
  storeOrder(this: Typed<unknown, "text">): ColumnType<T, K, Marks> {
    return new ColumnType({ ...(this as ColumnType).definition, storeOrder: true });
  }
}

guardMethods(ColumnType.prototype, {
  code: "invalid_model",
  hints: hintFor(
    "id title nullable generated unique version storeOrder",
    "A column has the mark if it is called at all.",
  ),
});

interface DecimalOptions {
  /** Digits after the point. Without it, a value has as few as it needs: "2.2". */
  readonly scale?: number;
}

const MAX_SCALE = 1000;
const MARKS = "Marks follow as calls: t.text().nullable().unique().";

function plain<T, K extends Exclude<Kind, "decimal" | "array" | "object">>(
  kind: K,
): (stored?: string) => ColumnType<T, K> {
  return (stored) => new ColumnType({ type: { kind } as Type, stored });
}

/** The stored name may come before or after a type's other argument. */
function nameAnd<X>(first: unknown, second: unknown): [string | undefined, X] {
  return (typeof first === "string" || first === undefined ? [first, second] : [second, first]) as [
    string | undefined,
    X,
  ];
}

function decimal(options?: DecimalOptions): ColumnType<string, "decimal">;
function decimal(stored: string | undefined, options?: DecimalOptions): ColumnType<string, "decimal">;
function decimal(first?: unknown, second?: unknown): ColumnType<string, "decimal"> {
  const [stored, options] = nameAnd<DecimalOptions | undefined>(first, second);
  checkKeys("t.decimal()", options, ["scale"], hintFor("precision places digits mode"));
  const scale = options?.scale;
  if (scale !== undefined && !(Number.isInteger(scale) && scale >= 0 && scale <= MAX_SCALE)) {
    throw new SetwiseError(
      "invalid_model",
      `A decimal's scale must be a whole number from 0 to ${MAX_SCALE}, not ${show(scale)}.`,
    );
  }
  return new ColumnType({ type: { kind: "decimal", scale }, stored });
}

function enumeration<const V extends string>(values: readonly V[], stored?: string): ColumnType<V, "text">;
function enumeration<const V extends string>(stored: string, values: readonly V[]): ColumnType<V, "text">;
function enumeration(first: unknown, second?: unknown): ColumnType<string, "text"> {
  const [stored, values] = nameAnd<unknown>(first, second);
  if (!Array.isArray(values) || values.length === 0 || values.some((value) => typeof value !== "string")) {
    throw new SetwiseError("invalid_model", `t.enum() needs an array of strings, not ${show(values)}.`);
  }
  return new ColumnType({ type: { kind: "text", values: [...values] }, stored });
}

function array<T>(item: Typed<T, Ordered>, stored?: string): ColumnType<T[], "array">;
function array<T>(stored: string, item: Typed<T, Ordered>): ColumnType<T[], "array">;
function array(first: unknown, second?: unknown): ColumnType<unknown[], "array"> {
  const [stored, item] = nameAnd<unknown>(first, second);
  if (!(item instanceof ColumnType) || ["array", "json"].includes(item.definition.type.kind)) {
    throw new SetwiseError(
      "invalid_model",
      "t.array() needs the type of its items, such as t.int(). For nested arrays, use t.json().",
    );
  }
  const { type, nullable = false } = item.definition;
  return new ColumnType({ type: { kind: "array", item: { type, nullable } }, stored });
}

/** The column types. Each takes the column's stored name, if that differs from its name in the model. */
export const t = {
  /** A safe integer, as a `number`. */
  int: plain<number, "int">("int"),
  /** An integer that may pass the safe range, as a `bigint`. */
  bigint: plain<bigint, "bigint">("bigint"),
  /** A finite `number`. */
  float: plain<number, "float">("float"),
  /** An exact number, as a string: "0.99". */
  decimal,
  /** A `string`. It compares exactly and orders by code point, whatever the store's collation. */
  text: plain<string, "text">("text"),
  /** True or false, also where the store keeps it as 1 and 0. */
  boolean: plain<boolean, "boolean">("boolean"),
  /** A moment, as a `Date`. One stored without a zone is UTC. */
  timestamp: plain<Date, "timestamp">("timestamp"),
  /** A day, as a string: "2031-03-09". */
  date: plain<string, "date">("date"),
  /** In lower case. */
  uuid: plain<string, "uuid">("uuid"),
  /** A MongoDB ObjectId, as 24 hex digits. */
  objectId: plain<string, "objectId">("objectId"),
  /** Any JSON value. `T` is taken on trust. */
  json: <T = Json>(stored?: string): ColumnType<NoInfer<T>, "json"> =>
    new ColumnType({ type: { kind: "json" }, stored }),
  /** Binary data, as a `Uint8Array`. */
  bytes: plain<Uint8Array, "bytes">("bytes"),
  /** Text that must be one of the values given. */
  enum: enumeration,
  /** An array of any type but JSON or another array: `t.array(t.int())`. */
  array,
} as const;

guardMethods(t, { code: "invalid_model", prefix: "t.", hints: hintFor(Object.keys(t).join(" "), MARKS) });
