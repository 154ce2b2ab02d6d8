import { AsyncLocalStorage } from "node:async_hooks";
import { execFileSync } from "node:child_process";
import { federation, t, table } from "setwise";
import { postgres } from "setwise/postgres";
import { expect, it, vi } from "vitest";
import { PlanCache } from "../../src/plan/plan-cache.js";
import { planKeyOf } from "../../src/plan/plan-key.js";
import { Parameters } from "../../src/sql/compiler/parameters.js";
import { objectMaker } from "../../src/values/objects.js";
import { failure, ids, range } from "../support/answers.js";
import { newPostgresSchema } from "../support/connections.js";
import { open as openStores } from "../support/open.js";

const callers = new AsyncLocalStorage<number>();

class Items extends table("a", "item", { id: t.int().id(), name: t.text(), size: t.bigint(), at: t.timestamp() }) {
  alike = this.many(Items, { from: "size", to: "size" });
  caller = this.derived(
    t.int(),
    (i) => ({ id: i.id }),
    (rows) => rows.map(() => callers.getStore()),
  );
}

const UNINDEXED = { rows: 1000, indexes: [], costs: { statement: 1, key: 1, seek: 1, scan: 1, row: 1 } };

const day = (n: number) => new Date(Date.UTC(2031, 0, n));

async function open() {
  const { pool, schema } = await newPostgresSchema();
  await pool.query(`SET LOCAL search_path TO ${schema};
    CREATE TABLE item AS SELECT i AS id, 'n' || i AS name, i % 3 + 1 AS size, timestamp '2030-12-31' + i * interval '1 day' AS at
    FROM generate_series(1, 9) i`);
  const source = postgres(pool, { schema });
  const capabilities = vi.spyOn(source, "capabilities");
  const fragments = vi.spyOn(source, "prepare");
  const statements: string[] = [];
  const db = federation({
    sources: { a: source },
    tables: { items: Items },
    onQuery: ({ text }) => statements.push(text),
  });
  return { db, pool, schema, source, capabilities, fragments, statements };
}

it("plans a recurring shape no more, whatever its values", async () => {
  const { db, capabilities } = await open();
  const ask = async (n: number) => [
    (await db.items.get(n)).name,
    await db.items
      .where((i) => i.name.in([`n${n}`, "none"]))
      .alike()
      .count(),
    await ids(db.items.where((i) => i.at.eq(day(n)))),
  ];
  for (const n of [1, 2, 3]) await ask(n);
  capabilities.mockClear();
  for (const n of [4, 5, 6]) expect(await ask(n)).toEqual([`n${n}`, 3, [n]]);
  expect(capabilities).not.toHaveBeenCalled();
});

it("renders a recurring comparison no more", async () => {
  const { db } = await open();
  const finish = vi.spyOn(Parameters.prototype, "finish");
  const ask = async (n: number) => [
    (await db.items.get(n)).id,
    ...(await ids(db.items.where((i) => i.name.eq(`n${n}`)))),
  ];
  for (const n of [1, 2, 3]) await ask(n);
  expect(finish).toHaveBeenCalled();
  finish.mockClear();
  expect(await ask(4)).toEqual([4, 4]);
  expect(finish).not.toHaveBeenCalled();
});

it("gives values that need another plan or other text their own, before and after the usual ones", async () => {
  const { db } = await open();
  for (const name of ["n\0", "n\0", "n\0", "n1", "n2", "n\0", "n3"]) {
    const wanted = name.includes("\0") ? [] : [Number(name[1])];
    expect(await ids(db.items.where((i) => i.name.eq(name)))).toEqual(wanted);
    expect(await ids(db.items.where((i) => i.name.in([name, "none"])))).toEqual(wanted);
  }
  for (const size of [2n, 2n, 2n, 2n, 2n ** 70n, 2n])
    expect(await db.items.where((i) => i.size.lt(size)).count()).toBe(size === 2n ? 3 : 9);
});

it("sends each list's own values, whatever the length and width of the one before", async () => {
  const { db } = await open();
  for (const keys of [[1, 2], [3, 4], [5, 6], [7], [8, 2 ** 40], range(40), [9, 1]]) {
    const wanted = range(9).filter((id) => keys.includes(id));
    expect(await ids(db.items.where((i) => i.id.in(keys)))).toEqual(wanted);
    expect(await ids(db.items.where((i) => i.id.add(keys[0]).in(keys.map((key) => key + keys[0]))))).toEqual(wanted);
  }
});

it("writes a shape's SQL anew once the estimates have changed", async () => {
  const { source, fragments, db } = await open();
  await db.items.select((i) => ({ n: i.alike().count() })).list();
  const [fragment] = fragments.mock.lastCall;
  const textFor = (rows: number) => {
    const estimates = { statistics: () => UNINDEXED, rows: () => rows };
    return source.prepare({ ...fragment, estimates }).text;
  };
  const grouped = [1, 1, 1, 1000, 1000, 1000, 1000, 1].map((rows) => textFor(rows).includes("GROUP BY"));
  expect(grouped).toEqual([false, false, false, true, true, true, true, false]);
});

it("keeps equal values apart from different ones", async () => {
  const { db } = await open();
  const from = (n: number) => db.items.where((i) => i.id.gte(n));
  for (const [a, b] of [
    [8, 8],
    [7, 7],
    [6, 6],
    [8, 5],
    [9, 4],
    [9, 2],
    [9, 9],
  ]) {
    expect(await from(a).union(from(b)).count()).toBe(10 - Math.min(a, b));
    const row = await db.items.select((i) => ({ a: i.id.add(a), b: i.id.add(b) })).get(1);
    expect(row).toEqual({ a: a + 1, b: b + 1 });
  }
});

it("runs a known shape in the caller's transaction, and not after the end", async () => {
  const { db } = await open();
  for (const n of [1, 2, 3]) await db.items.get(n);
  const ended = await db.transaction("a", async (tx) => {
    await tx.items.patch(4, { name: "new" });
    expect([(await tx.items.get(4)).name, (await db.items.get(4)).name]).toEqual(["new", "n4"]);
    return tx;
  });
  expect((await failure(() => ended.items.get(4))).code).toBe("invalid_transaction");
});

it("answers gets that are made together in two statements, each with a row of its own", async () => {
  const { db, statements } = await open();
  const set = db.items.where((i) => i.id.ne(5)).select("name");
  const found = await Promise.all([1, 2, 2, 5, 40, "3"].map((id) => set.get(id as number)));
  expect(found).toEqual([{ name: "n1" }, { name: "n2" }, { name: "n2" }, undefined, undefined, { name: "n3" }]);
  expect(found[1]).not.toBe(found[2]);
  expect(statements).toHaveLength(2);
});

it.each([
  ["postgres", "an id that it cannot hold", ["k\0"]],
  ["mysql", "more ids than a list takes", range(1000, (n) => `other${n}`)],
] as const)("keeps the order of %s for gets that are made together with %s", async (a, _, others) => {
  const items = table("a", "item", { id: t.text().id(), name: t.text().storeOrder() });
  const apple = { id: "k1", name: "apple" };
  const { db } = await openStores({ items }, { items: [apple, { id: "k2", name: "Zebra" }] }, { a });
  const early = db.items.where((i) => i.name.lt("m"));
  const found = await Promise.all(["k2", "k1", "k2", ...others].map((id) => early.get(id)));
  expect(found.slice(0, 3)).toEqual([undefined, apple, undefined]);
});

it("fails only the get whose row does not fit", async () => {
  const { db, pool, schema } = await open();
  await pool.query(`UPDATE ${schema}.item SET name = NULL WHERE id = 3`);
  const found = await Promise.all(
    range(4, (id) =>
      db.items.get(id).then(
        ({ name }) => name,
        ({ row }) => row,
      ),
    ),
  );
  expect(found).toEqual(["n1", "n2", 3, "n4"]);
});

it("shares no get through a pool whose own code may tell callers apart", async () => {
  const { db, pool, statements } = await open();
  const hook = () => {};
  pool.on("acquire", hook);
  await Promise.all(range(4, (id) => db.items.get(id))).finally(() => pool.off("acquire", hook));
  expect(statements).toHaveLength(4);
});

it("runs a derived field in the context of each get's own caller", async () => {
  const set = (await open()).db.items.select("caller");
  const found = await Promise.all(range(4, (id) => callers.run(id, () => set.get(id))));
  expect(found).toEqual(range(4, (caller) => ({ caller })));
});

it("never takes one shape for another that has its hash", () => {
  const cache = new PlanCache<string>();
  const made = (name: string) => cache.get({ ...planKeyOf({ name }), hash: 1 }, () => name);
  expect(["a", "a", "a", "b", "b", "a"].map(made)).toEqual([undefined, "a", "a", undefined, "b", undefined]);
});

it("makes plain objects of any names, the first and the thousandth alike", () => {
  const names = ['"]; throw 1; //', "constructor", "0", "a\nb"];
  const make = objectMaker(names, [3, 2, 1, 0]);
  const made = range(1000, (n) => make([n, null, "x", true]));
  expect(made).toStrictEqual(
    range(1000, (n) => Object.fromEntries(names.map((name, i) => [name, [true, "x", null, n][i]]))),
  );
});

it("makes objects where code from strings is forbidden", () => {
  const script = `import { objectMaker } from "./src/values/objects.ts";
    const make = objectMaker(["a"], [0]);
    console.log(JSON.stringify(Array.from({ length: 1000 }, (_, n) => make([n])).at(-1)));`;
  const flags = ["--disallow-code-generation-from-strings", "--import", "tsx", "--input-type=module", "--eval", script];
  expect(execFileSync(process.execPath, flags, { encoding: "utf8" })).toBe('{"a":999}\n');
});
