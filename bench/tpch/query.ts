import pg from "pg";
import type { FetchOptions } from "setwise";
import type { Tpch } from "./model.js";

/** One query in both languages. The two give the same columns and rows, in the same order. */
export interface Query {
  readonly name: string;
  readonly title: string;
  build(
    db: Tpch,
  ): { list(options: FetchOptions): Promise<object[]> } | { fetch(options: FetchOptions): Promise<unknown> };
  readonly sql: string;
}

/** Each row's values, without their names. */
export type Answer = unknown[][];

/** A float's last digits depend on the order of addition. */
const FLOAT_DIGITS = 9;
const { DATE, INT8 } = pg.types.builtins;
const types = new pg.TypeOverrides();
types.setTypeParser(DATE, String);
types.setTypeParser(INT8, Number);

export async function bySetwise({ build }: Query, db: Tpch, options: FetchOptions = {}): Promise<Answer> {
  const built = build(db);
  return "list" in built ? (await built.list(options)).map(Object.values) : [[await built.fetch(options)]];
}

export async function bySql({ sql }: Query, pool: pg.Pool): Promise<Answer> {
  return (await pool.query({ text: sql, rowMode: "array", types })).rows;
}

/** The answer with its floats rounded. Integers and decimals stay exact. */
export function comparable(answer: Answer): Answer {
  const isFloat = (value: unknown): value is number => typeof value === "number" && !Number.isInteger(value);
  return answer.map((row) => row.map((value) => (isFloat(value) ? Number(value.toPrecision(FLOAT_DIGITS)) : value)));
}

/** SQL for a line's price after its discount. */
export const REVENUE = "l_extendedprice * (1 - l_discount)";
