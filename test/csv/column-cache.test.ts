import { rm, stat, utimes, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { federation, t, table } from "setwise";
import { csv } from "setwise/csv";
import { memory } from "setwise/memory";
import { afterEach, describe, expect, it, vi } from "vitest";
import { KeyIndex } from "../../adapters/csv/column-cache/key-index.js";
import { Sheet } from "../../adapters/csv/sheet.js";
import { failure } from "../support/answers.js";
import { itemFile, itemsIn } from "../support/csv-files.js";

const NUMBERS = { id: t.int().id(), a: t.int(), b: t.int(), c: t.int() };
const numbers = (rows: number) => `id,a,b,c\n${Array.from({ length: rows }, (_, i) => `${i + 1},1,2,3\n`).join("")}`;
/** Nothing is kept of a file until a tick of its clock has passed. */
const settled = () => setTimeout(30);

afterEach(() => void vi.restoreAllMocks());

/** How some work read its files. */
async function reading(work: () => PromiseLike<unknown>) {
  const [open, visit] = [vi.spyOn(Sheet, "open"), vi.spyOn(Sheet.prototype, "visit")];
  await work();
  const how = visit.mock.calls.length > 0 ? "streamed" : open.mock.calls.length > 0 ? "parsed" : "held";
  const opened = open.mock.calls.length;
  vi.restoreAllMocks();
  return { how, opened };
}
const how = async (work: () => PromiseLike<unknown>) => (await reading(work)).how;

describe("questions over held columns", async () => {
  const columns = {
    id: t.int().id(),
    n: t.int().nullable(),
    huge: t.int(),
    wide: t.bigint(),
    price: t.decimal({ scale: 2 }).nullable(),
    rate: t.decimal(),
    x: t.float().nullable(),
    name: t.text().nullable(),
    code: t.text(),
    day: t.date(),
    at: t.timestamp(),
    ok: t.boolean().nullable(),
  };
  const rows = Array.from({ length: 2500 }, (_, i) => ({
    id: ((i * 7) % 2500) + 1,
    n: i % 11 === 0 ? null : (i % 401) - 100,
    huge: Number.MAX_SAFE_INTEGER - i,
    wide: 2n ** 70n + BigInt(i % 300),
    price: i % 13 === 0 ? null : ((i % 997) / 4 - 20).toFixed(2),
    rate: String((i % 9) / 16),
    x: i % 7 === 0 ? null : i === 1 ? 1e308 : i / 10,
    name: ["\uff21", "😀", "apple", null, "Zebra"][i % 5],
    code: `c${i % 800}`,
    day: `203${i % 3}-0${(i % 9) + 1}-1${i % 10}`,
    at: new Date(Date.UTC(2031, 0, 1) + i * 3_600_001),
    ok: [true, false, null][i % 3],
  }));
  const text = (value) => (value instanceof Date ? value.toISOString() : value);
  const lines = [Object.keys(columns), ...rows.map((row) => Object.values(row).map(text))];
  const { items, folder } = await itemFile(lines.join("\n"), columns);
  const tables = { items: table("store", "item", columns) };
  const expected = federation({ sources: { store: memory({ item: rows }) }, tables }).items;
  const streamed = itemsIn(folder, columns, { memory: 0 }).items;
  await settled();

  const totals = (g) => ({
    rows: g.count(),
    n: g.sum((i) => i.n),
    low: g.min((i) => i.price),
    last: g.max((i) => i.name),
  });
  it.each(
    Object.entries({
      "every value": (s) => s.list(),
      "products of decimals": (s) => s.where((i) => i.price.gt("3.125")).sum((i) => i.price.mul(i.n).add(i.rate)),
      "three-valued logic": (s) => s.where((i) => i.ok.or(i.n.gt(50)).and(i.x.lt(99).or(i.name.isNull())).not()).list(),
      "code point order": (s) => s.where((i) => i.name.gt("\uff21")).count(),
      "text against text": (s) => s.where((i) => i.name.lt(i.code)).count(),
      "a sum past the safe range": (s) => s.sum((i) => i.huge),
      "steps past the safe range": (s) => s.sum((i) => i.huge.mul(3).sub(i.huge).sub(i.huge).sub(i.huge).add(i.id)),
      "a sum that is carried": (s) =>
        s
          .groupBy(
            (i) => ({ ok: i.ok }),
            (g) => ({ sum: g.sum((i) => i.huge) }),
          )
          .where((g) => g.sum.gt(5))
          .count(),
      "a sum that is carried between blocks": (s) => s.avg((i) => i.id.mul(0).add(4_300_000_000_001)),
      "a mean of a carried sum": (s) => s.avg((i) => i.huge),
      "wide integers": (s) => s.where((i) => i.wide.in([2n ** 70n + 5n])).sum((i) => i.wide),
      "floats in the order of the file": (s) => s.where((i) => i.x.lt(1e9)).sum((i) => i.x.div(i.n)),
      "a float that overflows": (s) => s.where((i) => i.x.mul(10).gt(5)).count(),
      "an overflow that is skipped": (s) => s.where((i) => i.x.gt(1e9).or(i.x.mul(10).gt(500))).count(),
      "times and days": (s) => s.where((i) => i.at.gte(rows[900].at).and(i.day.lt("2031-05-01"))).max((i) => i.at),
      "groups by text": (s) => s.groupBy((i) => ({ name: i.name }), totals).list(),
      "groups by several keys": (s) =>
        s
          .groupBy(
            (i) => ({ year: i.day.year(), n: i.n, ok: i.ok }),
            (g) => ({ sum: g.sum((i) => i.price) }),
          )
          .list(),
      ...Object.fromEntries(
        ["eq", "ne", "lt", "lte", "gt", "gte"].flatMap((op) => [
          [`${op} of an integer`, (s) => s.where((i) => i.n[op](7)).sum((i) => i.id)],
          [`${op} of a decimal`, (s) => s.where((i) => i.price[op]("3")).min((i) => i.x)],
          [`${op} of a float`, (s) => s.where((i) => i.id.gt(9).and(i.x[op](1.3))).sum((i) => i.price)],
        ]),
      ),
      "no rows": (s) => s.where((i) => i.code.eq("none")).sum((i) => i.price),
      "a list with repeats": (s) => s.where((i) => i.n.in([5, -7, 5, 9999]).and(i.ok)).list(),
      "a decimal key": (s) => s.where((i) => i.price.eq("-1.5")).list(),
      "a text key": (s) => s.where((i) => i.code.in(["c7", "c799", "c"])).list(),
    }),
  )("give the engine's answer for %s", async (_, ask) => {
    const outcome = (set) => Promise.resolve(ask(set)).catch((error) => error.code ?? Promise.reject(error));
    const answer = await outcome(expected);
    expect(await how(async () => expect(await outcome(items)).toEqual(answer))).not.toBe("streamed");
    expect(await outcome(streamed)).toEqual(answer);
  });

  it("find a row through an index, and give values that the caller may change", async () => {
    const find = vi.spyOn(KeyIndex.prototype, "find");
    (await items.get(8)).at.setTime(0);
    expect(await items.get(8)).toEqual(rows[1]);
    expect(find).toHaveBeenCalledTimes(2);
  });
});

it.each([
  ["an integer", t.int(), ["7", "16777216", "", "3", "16777217", "999999999", "4294967297"]],
  ["a float", t.float(), ["1", "0.5", "", "16777217", "0.1"]],
  ["a decimal whose scale grows", t.decimal(), ["1", "16777215", "", "2", "0.5", "0.25"]],
])("keeps the earlier values when %s outgrows single precision", async (_, type, cells) => {
  const columns = { id: t.int().id(), v: type.nullable() };
  const { items, folder } = await itemFile(["id,v", ...cells.map((cell, i) => `${i},${cell}`)].join("\n"), columns);
  const streamed = await itemsIn(folder, columns, { memory: 0 }).items.list();
  expect(await how(async () => expect(await items.list()).toEqual(streamed))).toBe("parsed");
});

it.each(["v", "v\r", "v\r\n", "v\na", "v\na\r", "v\r\r", "v\na\n\n"])("ends %j where the stream does", async (text) => {
  const columns = { id: t.int().id(), v: t.text().nullable() };
  const options = { emptyRows: "keep", rowNumbers: true } as const;
  const { items, folder } = await itemFile(text, columns, options);
  const streamed = await itemsIn(folder, columns, { ...options, memory: 0 }).items.list();
  expect(await how(async () => expect(await items.list()).toEqual(streamed))).toBe("parsed");
});

it("parses each column once, when it is first needed, however many ask", async () => {
  const { items } = await itemFile(numbers(100), NUMBERS);
  await settled();
  const many = () => Promise.all([1, 2, 3].map(() => items.sum((i) => i.a)));
  expect(await reading(many)).toEqual({ how: "parsed", opened: 1 });
  expect(await how(many)).toBe("held");
  expect(await how(() => items.sum((i) => i.b))).toBe("parsed");
  expect(await how(() => items.sum((i) => i.a.add(i.b)))).toBe("held");
});

it("evicts the column used longest ago, and streams what cannot fit", async () => {
  const { items } = await itemFile(numbers(5000), NUMBERS, { memory: 50_000, checkIds: false });
  await settled();
  const ways = [];
  for (const name of "abacab") ways.push(await how(() => items.sum((i) => i[name])));
  expect(ways).toEqual(["parsed", "parsed", "held", "parsed", "held", "parsed"]);
  expect(await how(async () => expect(await items.sum((i) => i.a.add(i.b).add(i.c))).toBe(30_000))).toBe("streamed");
});

it("tells the planner whether a table is held", async () => {
  const { folder } = await itemFile(numbers(5000), NUMBERS);
  const statisticsWith = async (options) => {
    const source = csv(folder, options);
    const capabilities = vi.spyOn(source, "capabilities");
    await federation({ sources: { files: source }, tables: { items: table("files", "item", NUMBERS) } }).items.get(1);
    return source.statistics(capabilities.mock.calls[0][0], new AbortController().signal);
  };
  expect(await statisticsWith({})).toMatchObject({ rows: 5000, indexes: expect.arrayContaining([["id"]]) });
  expect(await statisticsWith({ memory: 1000 })).toMatchObject({ rows: 5000, indexes: [] });
});

it("sees every rewrite in place, even of the same size and time", async () => {
  const { items, path } = await itemFile("id,a\n1,0\n", { id: t.int().id(), a: t.int() });
  const { mtime } = await stat(path);
  for (let i = 1; i < 40; i++) {
    await writeFile(path, `id,a\n1,${i % 10}\n`);
    await utimes(path, mtime, mtime);
    if (i % 8 === 0) await settled();
    expect(await items.sum((item) => item.a)).toBe(i % 10);
  }
});

it("sees its own writes, and a transaction's only inside it", async () => {
  const { db, items } = await itemFile(numbers(2), NUMBERS);
  await settled();
  const sum = (set) => set.sum((i) => i.a);
  expect(await sum(items)).toBe(2);
  await db.transaction("files", async (tx) => {
    await tx.items.patch(1, { a: 5 });
    expect(await sum(tx.items)).toBe(6);
  });
  expect(await sum(items)).toBe(6);
});

it("sees the files of a glob come, change and go, each in its own dialect", async () => {
  const columns = { id: t.int().id(), day: t.date() };
  const { items, folder, path } = await itemFile("day\n25/03/2031\n01/02/2031\n", columns, {
    tables: { item: { glob: "*.csv" } },
  });
  const days = async () => {
    await settled();
    return (await items.list()).map(({ id, day }) => `${id} ${day.slice(5)}`);
  };
  expect(await days()).toEqual(["1 03-25", "2 02-01"]);
  await writeFile(join(folder, "more.csv"), "day\n01/02/2031\n03/26/2031\n");
  expect(await days()).toEqual(["1 03-25", "2 02-01", "3 01-02", "4 03-26"]);
  expect(await how(days)).toBe("held");
  await rm(path);
  expect(await days()).toEqual(["1 01-02", "2 03-26"]);
});

it("fails on a bad cell only if a question needs it", async () => {
  const { items } = await itemFile("id,a,b,c\n1,1,1,1\n2,2,x,2\n", NUMBERS);
  await settled();
  expect(await items.where((i) => i.a.eq(1)).sum((i) => i.b)).toBe(1);
  expect((await failure(() => items.sum((i) => i.b))).message).toMatch(/row 2 \(.*line 3\) holds "x"/);
  expect(await how(() => items.sum((i) => i.c))).toBe("parsed");
});

it("finds a repeat among composite ids in no order", async () => {
  const columns = { a: t.text().id(), b: t.int().id() };
  expect(await (await itemFile("a,b\nx,2\ny,1\nx,1\n", columns)).items.count()).toBe(3);
  const { items } = await itemFile('a,b\nx,2\ny,1\n"x",02\n', columns);
  expect((await failure(() => items.count())).message).toMatch(/duplicate id.*line 2.*line 4/);
});
