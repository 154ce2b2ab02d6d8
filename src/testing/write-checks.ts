import type { Capabilities } from "../source/capabilities.js";
import { anyOrder, type Check, expectError, expectSame } from "./check.js";
import type { Db } from "./sample.js";

interface Entry {
  readonly id: number;
  readonly code: string;
  readonly low: number;
  readonly high: number | null;
}

export const entry = (id: number): Entry => ({ id, code: `c${id}`, low: id, high: id === 3 ? null : id * 10 });
const [A, B, C] = [1, 2, 3].map(entry);

/** A check that starts from the entries 1 to 3, and gives the entries that it must leave. */
export function onEntries(db: Db, name: string, work: () => Promise<readonly Entry[]>): Check {
  async function run(): Promise<void> {
    await db.entries.deleteAll();
    expectSame(await db.entries.insertMany([A, B, C]), 3);
    const wanted = await work();
    expectSame(await db.entries.orderBy((e) => e.id).list(), wanted);
  }
  return [name, run];
}

export function writeChecks(db: Db, writes: Capabilities["writes"]): Check[] {
  if (!writes) return [["refuses writes", async () => void (await expectError(db.entries.insert(A), "read_only"))]];
  const { entries } = db;
  const changes: Record<string, () => Promise<readonly Entry[]>> = {
    async "inserts a row"() {
      expectSame(await entries.insert(entry(4)), entry(4));
      return [A, B, C, entry(4)];
    },
    async "refuses a repeated id or unique value"() {
      await expectError(entries.insert({ ...entry(4), id: 1 }), "conflict");
      await expectError(entries.insert({ ...entry(4), code: A.code }), "conflict");
      await expectError(entries.patch(2, { code: A.code }), "conflict");
      return [A, B, C];
    },
    async "says what a failed insert leaves"() {
      const rows = [entry(4), entry(5), A, entry(6)];
      const { applied } = await expectError(entries.insertMany(rows), "conflict");
      if (writes.atomic && writes.batch >= rows.length) expectSame(applied, []);
      const left = applied[0]?.uncertain ? (await entries.count()) - 3 : (applied[0]?.rows ?? 0);
      return [A, B, C, ...rows.slice(0, left)];
    },
    async "patches and replaces a row"() {
      expectSame(await entries.patch(1, { high: null }), { ...A, high: null });
      expectSame(await entries.replace(2, { code: "new", low: 7 }), { id: 2, code: "new", low: 7, high: null });
      expectSame(await entries.replace(4, entry(4)), entry(4));
      return [{ ...A, high: null }, { id: 2, code: "new", low: 7, high: null }, C, entry(4)];
    },
    async "leaves rows outside the set alone"() {
      const set = entries.where((e) => e.code.eq("C1").or(e.high.gt(10)));
      await expectError(set.patch(1, { low: 0 }), "not_found");
      expectSame(await set.delete(3), false);
      expectSame(await entries.where((e) => e.code.eq("C1")).deleteAll(), 0);
      expectSame(await set.updateAll({ low: 0 }), 1);
      return [A, { ...B, low: 0 }, C];
    },
    async "counts rows that match but do not change"() {
      expectSame(await entries.updateAll({ low: 2 }), 3);
      return [A, B, C].map((row) => ({ ...row, low: 2 }));
    },
    async "takes every value from the row as it was"() {
      expectSame(await entries.updateAll((e) => ({ low: e.high.coalesce(0), high: e.low })), 3);
      return [A, B, C].map((row) => ({ ...row, low: row.high ?? 0, high: row.low }));
    },
    async "writes values that differ from row to row"() {
      expectSame(await entries.map((row) => (row.id === 2 ? undefined : { low: row.low + 5 })), 2);
      return [{ ...A, low: 6 }, B, { ...C, low: 8 }];
    },
    async "writes through another table"() {
      const named = db.groups.where((g) => g.name.eq("Apple")).values((g) => g.id);
      expectSame(await entries.where((e) => e.low.in(named)).updateAll({ high: 0 }), 1);
      const sizes = entries.where((e) => e.id.ne(2));
      expectSame(await sizes.updateAll((e) => ({ low: db.samples.where((s) => s.groupId.eq(e.id)).count() })), 2);
      return [
        { ...A, low: 6 },
        { ...B, high: 0 },
        { ...C, low: 0 },
      ];
    },
    async "deletes rows"() {
      expectSame([await entries.delete(1), await entries.delete(1)], [true, false]);
      expectSame(await entries.where((e) => e.id.in([3, 4])).deleteAll(), 1);
      return [B];
    },
  };
  return [
    ...Object.entries(changes).map(([name, work]) => onEntries(db, name, work)),
    ["generates ids", () => generatesIds(db)],
    ["writes by a composite id", () => writesPair(db)],
    ["writes every type", () => writesEveryType(db)],
  ];
}

async function generatesIds({ tickets }: Db): Promise<void> {
  const rows = [await tickets.insert({ note: "a" }), await tickets.insert({ note: "b" })];
  expectSame(await Promise.all(rows.map(({ id }) => tickets.get(id))), rows);
  expectSame(await tickets.insertMany([{ note: "c" }, { note: "d" }]), 2);
  expectSame((await tickets.values((ticket) => ticket.id)).length, 4);
}

async function writesPair({ pairs }: Db): Promise<void> {
  const id = { rank: 1, text: "apple" };
  expectSame(await pairs.patch(id, { size: 50 }), { ...id, size: 50 });
  expectSame(await pairs.where((p) => p.size.eq(50)).count(), 1);
  expectSame([await pairs.delete(id), await pairs.count()], [true, 8]);
}

async function writesEveryType({ samples }: Db): Promise<void> {
  const rows = await samples.orderBy((s) => s.id).list();
  const copies = samples.where((s) => s.id.gt(100));
  await copies.insertMany(rows.map((row) => ({ ...row, id: row.id + 100 })));
  expectSame(
    await anyOrder(copies.list()),
    await anyOrder(Promise.resolve(rows.map((row) => ({ ...row, id: row.id + 100 })))),
  );
  for (const row of rows) {
    expectSame(await copies.patch(101, { ...row, id: 101 }), { ...row, id: 101 });
    expectSame(await copies.get(101), { ...row, id: 101 });
  }
}
