import { AssertionError } from "node:assert";
import { messageOf } from "../errors.js";
import { when } from "../model/expressions/when.js";
import { federation } from "../model/federation.js";
import { type ColumnType, t } from "../model/tables/columns.js";
import { table } from "../model/tables/table.js";
import type { Source } from "../source/source.js";
import { isComparable } from "../values/types.js";
import { expectSame } from "./check.js";

/** A value that the store's own driver has written, in a form that Setwise would not choose or cannot represent. */
export interface StoredValue {
  /** Names it in a fault, such as "timestamp with microseconds". */
  readonly name: string;
  /** A table whose row has the int id `id` of 1, the int `counter` of 0, and the value in `sample`. */
  readonly table: string;
  /** The type that `sample` is declared with, such as `t.timestamp()`. */
  readonly type: ColumnType;
  /** Reads `sample` with the driver. What it gives must differ, deeply, whenever the stored value or its type does. */
  read(): unknown;
}

/**
 * Reads each value and writes it back by every write method, alone and beside a change to another column. The store
 * must still hold exactly what it did. Gives the names of the checks, or throws an `AssertionError` whose `actual`
 * lists the first fault of each value. It closes the source.
 */
export async function checkRoundTrips(source: Source, values: readonly StoredValue[]): Promise<string[]> {
  const tables = Object.fromEntries(values.map((value, i) => [`sample${i}`, modelOf(value)]));
  const db = federation({ sources: { store: source }, tables });
  const passed: string[] = [];
  const faults: string[] = [];
  for (const [i, value] of values.entries()) {
    let name = `${value.name}, read`;
    try {
      const set = db[`sample${i}`];
      const stored = await value.read();
      for (const [method, write] of Object.entries(writesOf(set, value)))
        for (const step of [0, 1]) {
          name = `${value.name}, ${method}${step === 0 ? "" : " with another column"}`;
          const row = await set.get(1);
          if (!row) throw new Error("its table has no row 1");
          const counter = row.counter + step;
          await write(row.sample, step === 0 ? {} : { counter }, row);
          expectSame(await value.read(), stored);
          expectSame(await set.get(1), { ...row, counter });
          passed.push(name);
        }
    } catch (error) {
      faults.push(`${name}: ${messageOf(error)}`);
    }
  }
  await db.close();
  if (faults.length === 0) return passed;
  const heading = `Adapter "${source.kind}" does not keep ${faults.length} of ${values.length} stored values:`;
  throw new AssertionError({ message: [heading, ...faults].join("\n  "), actual: faults, expected: [] });
}

function modelOf({ table: name, type }: StoredValue) {
  // The type is known only at run time. Text stands for it, since it has every method that the checks call.
  const sample = type as ColumnType<string, "text">;
  return class Samples extends table("store", name, { id: t.int().id(), counter: t.int(), sample }) {};
}

type Samples = InstanceType<ReturnType<typeof modelOf>>;
type WriteBack = (
  sample: string,
  other: { counter?: number },
  row: { id: number; counter: number; sample: string },
) => Promise<unknown>;

function writesOf(set: Samples, { type }: StoredValue): Record<string, WriteBack> {
  const one = set.where((s) => s.id.eq(1));
  const counted = async (write: Promise<number>): Promise<void> => expectSame(await write, 1);
  const record = async (sample: string, other: object) => Object.assign(await set.load(1), { sample }, other);
  return {
    replace: (_, other, row) => set.replace(1, { ...row, ...other }),
    patch: (sample, other) => set.patch(1, { sample, ...other }),
    "updateAll with values": (sample, other) => counted(one.updateAll({ sample, ...other })),
    "updateAll with the column": (_, other) => counted(one.updateAll((s) => ({ sample: s.sample, ...other }))),
    ...(isComparable(type.definition.type) && {
      "updateAll with an expression": (sample, other) =>
        counted(one.updateAll((s) => ({ sample: when(s.counter.lt(0), s.sample, sample), ...other }))),
    }),
    map: (_, other) => one.map((row) => ({ ...row, ...other })),
    save: async (sample, other) => (await record(sample, other)).save(),
    saveInto: async (sample, other) => (await record(sample, other)).saveInto(one),
  };
}
