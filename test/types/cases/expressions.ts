import { type Expr, type Fields, t, when } from "setwise";
import { typeOf } from "./exact.js";
import type { Kinds } from "./model.js";

declare const k: Fields<Kinds["~fields"]>;
declare const someNumber: number;

// Arithmetic takes the wider kind, and is null if an operand can be.
typeOf(k.int.add(1)).is<Expr<number, "int">>();
typeOf(k.int.sub(-1)).is<Expr<number, "int">>();
typeOf(k.int.mul(1.5)).is<Expr<number, "float">>();
typeOf(k.int.add(someNumber)).is<Expr<number, "int" | "float">>();
typeOf(k.int.add(1n)).is<Expr<bigint, "bigint">>();
typeOf(k.int.add(k.maybe)).is<Expr<number | null, "int">>();
typeOf(k.maybe.add(1)).is<Expr<number | null, "int">>();
typeOf(k.int.mul(k.decimal)).is<Expr<string, "decimal">>();
typeOf(k.bigint.add(1)).is<Expr<bigint, "bigint">>();
typeOf(k.bigint.mul(0.5)).is<Expr<number, "float">>();
typeOf(k.decimal.mul(1.5)).is<Expr<string, "decimal">>();
typeOf(k.decimal.add("0.01")).is<Expr<string, "decimal">>();
typeOf(k.decimal.add(k.float)).is<Expr<number, "float">>();
typeOf(k.decimal.div(2)).is<Expr<number | null, "float">>();
typeOf(k.decimal.round(1)).is<Expr<string, "decimal">>();

// Conditions.
typeOf(k.int.gt(k.decimal)).is<Expr<boolean, "boolean">>();
typeOf(k.text.eq(k.uuid)).is<Expr<boolean, "boolean", "text">>(); // An equality remembers its column, for inserts.
typeOf(k.int.between(1, k.maybe)).is<Expr<boolean | null, "boolean">>();
typeOf(k.boolean.and(k.maybe.eq(1)).not()).is<Expr<boolean | null, "boolean">>();
typeOf(k.maybe.isNull()).is<Expr<boolean, "boolean">>();
typeOf(k.enum.in(["red"])).is<Expr<boolean, "boolean">>();
typeOf(k.array.has(1)).is<Expr<boolean | null, "boolean">>();

// Text, dates and casts.
typeOf(k.enum.upper()).is<Expr<string, "text">>();
typeOf(k.text.concat(" ", k.maybeText)).is<Expr<string | null, "text">>();
typeOf(k.maybeText.length()).is<Expr<number | null, "int">>();
typeOf(k.date.year()).is<Expr<number, "int">>();
typeOf(k.int.cast(t.text())).is<Expr<string, "text">>();
typeOf(k.text.cast(t.bigint())).is<Expr<bigint | null, "bigint">>();

// Alternatives.
typeOf(k.maybe.coalesce(0)).is<Expr<number, "int">>();
typeOf(k.maybe.coalesce(k.decimal)).is<Expr<string, "decimal">>();
typeOf(k.maybeText.coalesce(k.maybeText)).is<Expr<string | null, "text">>();
typeOf(k.enum.coalesce("none")).is<Expr<"red" | "green" | "none", "text">>();
typeOf(when(k.boolean, "yes", "no")).is<Expr<"yes" | "no", "text">>();
typeOf(when(k.boolean, "yes", null)).is<Expr<"yes" | null, "text">>();
typeOf(when(k.boolean, 1, 0)).is<Expr<number, "int">>();
// With a float on either side, the result is one.
typeOf(when(k.boolean, 1, 2.5)).is<Expr<number, "float">>();
typeOf(when(k.boolean, k.decimal, 0)).is<Expr<string, "decimal">>();
typeOf(when(k.boolean, 0, k.maybe)).is<Expr<number | null, "int">>();
typeOf(when(k.boolean, k.timestamp, null)).is<Expr<Date | null, "timestamp">>();
typeOf(when(k.boolean, true, false)).is<Expr<boolean, "boolean">>();
typeOf(when(k.boolean, 1n, 2n)).is<Expr<bigint, "bigint">>();
typeOf(when(k.boolean, new Date(), null)).is<Expr<Date | null, "timestamp">>();
typeOf(when(k.boolean, null, new Date())).is<Expr<Date | null, "timestamp">>();
