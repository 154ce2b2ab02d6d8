import { Decimal128 } from "mongodb";
import type { Column } from "../../src/plan/table.js";
import type { Fragment } from "../../src/source/source.js";
import { outOfRange, typeMismatch } from "../../src/source/type-mismatch.js";
import { unsafeInt } from "../../src/source/write-errors.js";
import type { Kind } from "../../src/values/types.js";
import { bsonTypes } from "./values.js";

const DECIMAL_DIGITS = 34;
/** A number that is stored in this type needs no further test, which is most of a guard's cost. */
const USUAL_TYPES: Partial<Record<Kind, string>> = { int: "int", bigint: "long", float: "double", decimal: "decimal" };
const RAISED = /setwise:(overflow|(?:typeMismatch|unsafe|places):(\d+))/;

/**
 * MongoDB skips values of the wrong type and rounds long decimals, both silently. Guards make the pipeline fail
 * instead. It has no operator to raise an error, so they convert a marker to a number and the message carries it.
 */
export class Guards {
  readonly #fragment: Fragment;
  readonly #columns: Column[] = [];

  /** Whether the pipeline does exact arithmetic. */
  calculates = false;
  /** Whether it guesses the scale of a decimal that declares none, so that ordinary values may fail it. */
  assumesScale = false;

  constructor(fragment: Fragment) {
    this.#fragment = fragment;
  }

  /** A stored field in the one form that expressions use. */
  column(field: string, column: Column): unknown {
    if (column.type.kind === "json") return { $ifNull: [field, null] };
    const failure = this.mismatch(column);
    const otherwise = column.nullable
      ? { $cond: [{ $eq: [{ $ifNull: [field, null] }, null] }, null, failure] }
      : failure;
    const types = bsonTypes(column.type);
    const is = (type: string): unknown => ({ $eq: [{ $type: field }, type] });
    if (types.length === 1) return { $cond: [is(types[0]), field, otherwise] };
    const general = { $cond: [{ $in: [{ $type: field }, types] }, normalised(field, column, failure), otherwise] };
    const usual = USUAL_TYPES[column.type.kind];
    return usual ? { $cond: [is(usual), field, general] } : general;
  }

  /** Fails, as a stored value does not fit this column. */
  mismatch(column: Column): unknown {
    return raise(`typeMismatch:${this.#columns.push(column) - 1}`);
  }

  /** Fails unless a number with `scale` places leaves `spare` of Decimal128's digits free. */
  bounded(value: unknown, scale: number, spare: number): unknown {
    this.calculates = true;
    const bound = Decimal128.fromString(`1E${Math.max(DECIMAL_DIGITS - spare - scale, -6000)}`);
    return checked(value, { $lt: [{ $abs: "$$n" }, bound] });
  }

  /** Fails unless a number has at most `scale` places. */
  scaled(value: unknown, scale: number): unknown {
    this.assumesScale = true;
    return checked(value, { $eq: ["$$n", { $trunc: ["$$n", scale] }] }, `places:${scale}`);
  }

  /** Fails unless a new value for an int column is in the safe range. */
  safe(value: unknown, column: Column): unknown {
    const marker = `unsafe:${this.#columns.push(column) - 1}`;
    return checked(value, { $lte: [{ $abs: "$$n" }, Number.MAX_SAFE_INTEGER] }, marker);
  }

  tooLarge(): Error {
    return outOfRange(this.#fragment, `a number has more than ${DECIMAL_DIGITS} digits`);
  }

  /** Why a transaction does not send this pipeline. The engine takes the calculation over after this error. */
  tooRisky(): Error {
    return outOfRange(this.#fragment, "a number with too many digits or places would abort the transaction");
  }

  /** The error that a guard meant, if one raised this. */
  translate(error: unknown): Error | undefined {
    const raised = error instanceof Error ? RAISED.exec(error.message) : null;
    if (!raised) return undefined;
    if (raised[1].startsWith("places")) {
      const reason = `a decimal that declares no scale has more than ${raised[2]} places. Declare one, as in t.decimal({ scale: 12 })`;
      return outOfRange(this.#fragment, reason);
    }
    const column = this.#columns[Number(raised[2])];
    if (!column) return this.tooLarge();
    return raised[1].startsWith("unsafe") ? unsafeInt(column) : typeMismatch(column, undefined);
  }
}

function normalised(field: string, { type }: Column, failure: unknown): unknown {
  const whole = { $eq: [field, { $trunc: field }] };
  switch (type.kind) {
    case "int": {
      const safe = [{ $gte: [field, Number.MIN_SAFE_INTEGER] }, { $lte: [field, Number.MAX_SAFE_INTEGER] }];
      return { $cond: [{ $and: [whole, ...safe] }, { $toLong: field }, failure] };
    }
    case "bigint":
      // A double becomes a decimal of only 15 digits, so it goes by way of a long.
      return { $cond: [whole, { $cond: [{ $eq: [{ $type: field }, "double"] }, { $toLong: field }, field] }, failure] };
    case "decimal":
      return { $toDecimal: field };
    case "float":
      return { $toDouble: field };
    case "date": {
      // Only midnight UTC is a day, and only its plain spelling as text.
      const text = { $dateToString: { date: "$$day", format: "%Y-%m-%d" } };
      const isDay = { $in: [field, [text, { $toDate: text }]] };
      const day = { $convert: { input: field, to: "date", onError: null } };
      return { $let: { vars: { day }, in: { $cond: [isDay, "$$day", failure] } } };
    }
    default:
      return field;
  }
}

/** Null is less than any number, and equals its own truncation, so it passes either test. */
function checked(value: unknown, test: unknown, marker = "overflow"): unknown {
  return { $let: { vars: { n: value }, in: { $cond: [test, "$$n", raise(marker)] } } };
}

/** The marker depends on the document, or the optimiser would evaluate it at once. */
function raise(marker: string): unknown {
  return { $toInt: { $concat: [`setwise:${marker}:`, { $type: "$_id" }] } };
}
