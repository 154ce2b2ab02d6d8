import { Writable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { parse } from "csv-parse/sync";
import { describe, expect, it } from "vitest";
import { parseCondition } from "../../src/cli/query-options/condition.js";
import { commandFor } from "./model.js";

const HOSTILE = "\u001b]0;title\u0007\u009b2J\u202eabc\r\n";
const setwise = await commandFor(`
  class Shops extends table("a", "shop", { id: t.int().id(), name: t.text(), city: t.text().nullable() }) {
    items = this.many(Items, "shopId");
    worth = this.computed((s) => s.items().sum((i) => i.price));
  }
  class Items extends table("b", "item", {
    id: t.int().id(), shopId: t.int("shop_id"), price: t.decimal({ scale: 2 }), size: t.enum(["small", "large"]),
    tags: t.array(t.text()), "in stock": t.boolean(),
  }) {}
  const every = table("a", "every", {
    id: t.bigint().id(), float: t.float(), decimal: t.decimal(), at: t.timestamp(), day: t.date(), uuid: t.uuid(),
    bytes: t.bytes(), json: t.json(), list: t.array(t.bigint()), empty: t.text(), none: t.text().nullable(),
  });
  const notes = table("a", "note", { id: t.int().id(), text: t.text() });
  const a = memory({
    shop: [{ id: 1, name: "Ash, Elm", city: "York" }, { id: 2, name: "007", city: null }, { id: 3, name: "東京", city: "York" }],
    every: [{
      id: 9007199254740993n, float: 0.1 + 0.2, decimal: "12345678901234567890.123", at: new Date("2031-03-09T01:02:03.004Z"),
      day: "2031-03-09", uuid: "0198c5a0-0000-7000-8000-000000000001", bytes: new Uint8Array([0, 255]), json: { a: [null, "x"] },
      list: [9007199254740995n], empty: "", none: null,
    }],
    note: [{ id: 1, text: ${JSON.stringify(HOSTILE)} }, { id: 2, text: "=1+1" }, { id: 3, text: "word ".repeat(30) }],
  });
  const b = memory({ item: [
    { id: 1, shop_id: 1, price: "2.50", size: "small", tags: ["new"], "in stock": true },
    { id: 2, shop_id: 1, price: "10.00", size: "large", tags: [], "in stock": false },
    { id: 3, shop_id: 2, price: "9.99", size: "small", tags: [], "in stock": true },
  ] });
  export default federation({ sources: { a, b }, tables: { shops: Shops, items: Items, every, notes } });`);

async function ids(...args: string[]) {
  const { code, out, err } = await setwise(["query", ...args, "--format", "json"]);
  expect([code, err]).toEqual([0, ""]);
  return JSON.parse(out).map(({ id }) => id);
}

it.each([
  ["shops", "name=007", [2]],
  ["shops", "name = 'Ash, Elm'", [1]],
  ["shops", 'name in "Ash, Elm", 007', [1, 2]],
  ["shops", "name='null'", []],
  ["shops", "id not in (1,2)", [3]],
  ["shops", "id!=2", [1, 3]],
  ["shops", "city is null", [2]],
  ["shops", "city isNotNull", [1, 3]],
  ["shops", "name contains , E", [1]],
  ["shops", "name starts with 0", [2]],
  ["shops", "name ends with 京", [3]],
  ["shops", "worth>10", [1]],
  ["items", "price>=9.99", [2, 3]],
  ["items", "price<9.99", [1]],
  ["items", "price<=9.99", [1, 3]],
  ["items", "price between 3,9.99", [3]],
  ["items", "tags has new", [1]],
  ["items", "in stock=false", [2]],
  ["every", "id=9007199254740993", ["9007199254740993"]],
  ["every", "id=9007199254740992", []],
  ["every", "at>2031-03-09", ["9007199254740993"]],
  ["every", "bytes=\\x00ff", ["9007199254740993"]],
  ["every", "empty=", ["9007199254740993"]],
])("%s where %s", async (table, condition, expected) => {
  expect(await ids(table, "--where", condition)).toEqual(expected);
});

it.each([
  ["(Don't) Go, Jump (Live)", ["(Don't) Go", "Jump (Live)"]],
  ["(Go, Jump (Live))", ["Go", "Jump (Live)"]],
  ['("a)", b)', ['"a)"', "b"]],
])("takes brackets off %s only if they enclose the list", (list, values) => {
  expect(parseCondition(`name in ${list}`, ["name"]).values).toEqual(values);
});

it("applies steps in the order given", async () => {
  expect(await ids("shops", "--limit", "1", "--where", "id>1")).toEqual([]);
  expect(await ids("shops", "--where", "id>1", "--limit", "1")).toEqual([2]);
  expect(await ids("shops", "-n", "1", "--ref", "items", "--order", "-price")).toEqual([2, 1]);
  expect(await ids("items", "--order", "size:desc,-price", "--offset", "1")).toEqual([1, 2]);
  expect(await ids("shops", "--search", "YORK", "--select", "id")).toEqual([1, 3]);
});

it.each([
  ["shops --count", "3\n"],
  ["shops -w id=1 -r items --sum price", "12.50\n"],
  ["shops --sum worth -f json", '"22.49"\n'],
  ["shops --avg id -f csv", "avg\n2\n"],
  ["shops -w id=9 --max name", "null\n"],
])("gives one value for %s", async (args, out) => {
  expect(await setwise(`query ${args}`)).toEqual({ code: 0, out, err: "" });
});

describe("formats", () => {
  const texts = {
    id: "9007199254740993",
    decimal: "12345678901234567890.123",
    at: "2031-03-09T01:02:03.004Z",
    day: "2031-03-09",
    uuid: "0198c5a0-0000-7000-8000-000000000001",
    bytes: "\\x00ff",
    empty: "",
  };

  it("lose nothing of any type", async () => {
    const row = { ...texts, float: 0.1 + 0.2, json: { a: [null, "x"] }, list: ["9007199254740995"], none: null };
    expect(JSON.parse((await setwise("query every")).out)).toEqual(row);
    expect(JSON.parse((await setwise("query every -f json")).out)).toEqual([row]);
    const { out } = await setwise("query every -f csv");
    expect(parse(out, { columns: true })).toEqual([
      { ...texts, float: "0.30000000000000004", json: '{"a":[null,"x"]}', list: '["9007199254740995"]', none: "" },
    ]);
    expect(out).toMatch(/,"",\n$/);
  });

  it("name fields as the model does, even with no rows", async () => {
    expect((await setwise("query items -n 0 -f csv")).out).toBe("id,shopId,price,size,tags,in stock\n");
  });

  it("guard formulas in CSV unless told not to", async () => {
    expect((await setwise("query notes -w id=2 -s text -f csv")).out).toBe("text\n'=1+1\n");
    expect((await setwise("query notes -w id=2 -s text -f csv --no-guard-formulas")).out).toBe("text\n=1+1\n");
  });

  it.each(["table", "json", "ndjson", "csv"])("%s sends no control character to a terminal", async (format) => {
    const { out } = await setwise(`query notes -f ${format}`, { columns: 200, env: { NO_COLOR: "1" } });
    expect(out).toContain("\\u001b]0;title\\u0007\\u009b2J\\u202eabc");
    expect(out.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Cf}]/u);
  });

  it("keep such text exact for a program", async () => {
    expect(JSON.parse((await setwise("query notes -n 1")).out).text).toBe(HOSTILE);
    expect(parse((await setwise("query notes -n 1 -f csv")).out, { columns: true })[0].text).toBe(HOSTILE);
  });

  it("draw a table on a terminal, in colour unless NO_COLOR is set", async () => {
    expect((await setwise("query shops", { columns: 80, env: { NO_COLOR: "1" } })).out).toBe(
      "id  name      city\n──  ────────  ────\n 1  Ash, Elm  York\n 2  007       null\n 3  東京      York\n3 rows\n",
    );
    expect((await setwise("query shops", { columns: 80 })).out).toContain("\u001b[1mname");
  });

  it("fit a table to the terminal, and to nothing else", async () => {
    const env = { NO_COLOR: "1" };
    expect((await setwise("query notes -w id=3", { columns: 20, env })).out).toContain(" 3  word word word …\n");
    expect((await setwise("query every", { columns: 40, env })).out).toContain("\ndecimal  12345678901234567890.123\n");
    expect((await setwise("query notes -f table")).out).toContain("word ".repeat(29));
  });
});

it.each([
  ["query shosp", 'The model has no table "shosp". Did you mean "shops"?'],
  ["query constructor", "It has shops, items, every, notes."],
  ["query items -w shop_id=1", 'Did you mean "shopId"?'],
  ["query shops -r item", 'no reference "item". Did you mean "items"?'],
  ["query shops -s id,wroth", 'Did you mean "worth"?'],
  ["query shops -s items", "Follow it with --ref items."],
  ["query shops -s id -o name", 'After --select, the set has no field "name".'],
  ["query shops -s id -n 1 -r items", "put --ref items before --select"],
  ["query items -w size=smal", 'Did you mean "small"?'],
  ["query every -w uuid=7", "needs uuid"],
  ["query shops -w id=one", `--where 'id=one': "id" needs int, not "one".`],
  ["query shops -w id=null", "'id is null'"],
  ["query shops -w id", "The operators are"],
  ["query shops -n -1", "whole number"],
  ["query shops --count --sum id", "cannot be used with"],
  ["query shops -f jsno", 'Did you mean "json"?'],
  ["query shops -r items --using pushdown", "cannot reach"],
  ["qeury shops", "Did you mean query?"],
])("refuses %s", async (args, message) => {
  const { code, out, err } = await setwise(args);
  expect({ code, out, err }).toEqual({ code: 2, out: "", err: expect.stringContaining(message) });
  expect(err).not.toMatch(/^\s+at /m);
});

it("warns that null is text for a text field", async () => {
  const err = expect.stringContaining("'city is null'");
  expect(await setwise("query shops -w city=null --count")).toEqual({ code: 0, out: "0\n", err });
});

describe("a large result", async () => {
  const ROWS = 100_000;
  const seen = { rows: 0 };
  Object.assign(globalThis, { seen });
  const large = await commandFor(`
    class Rows extends table("a", "row", { id: t.int().id() }) {
      echo = this.derived(t.int(), (r) => ({ id: r.id }), (rows) => rows.map(({ id }) => (globalThis.seen.rows++, id)));
    }
    const row = Array.from({ length: ${ROWS} }, (_, id) => ({ id }));
    export default federation({ sources: { a: memory({ row }) }, tables: { rows: Rows } });`);

  it.each(["ndjson", "table"])("in %s waits for its reader, and ends quietly when that leaves", async (format) => {
    seen.rows = 0;
    async function write(_chunk: Buffer, _encoding: string, done: (error: Error) => void) {
      await sleep(300);
      done(Object.assign(new Error("write EPIPE"), { code: "EPIPE" }));
    }
    const ran = await large(`query rows -s id,echo -f ${format}`, { stdout: new Writable({ write }) });
    expect(ran).toMatchObject({ code: 0, err: "" });
    expect(seen.rows).toBeGreaterThan(0);
    expect(seen.rows).toBeLessThan(ROWS / 2);
  });

  it("arrives whole", async () => {
    expect(JSON.parse((await large("query rows -f json")).out)).toHaveLength(ROWS);
  });

  it("fails if the disk is full", async () => {
    const full = Object.assign(new Error("no space left"), { code: "ENOSPC" });
    const stdout = new Writable({ write: (_chunk, _encoding, done) => done(full) });
    expect(await large("query rows -n 1", { stdout })).toMatchObject({ code: 74, err: expect.stringMatching(/space/) });
  });
});

it("takes a descending order for a field, whatever letter it starts with", async () => {
  const { err } = await setwise(["query", "items", "--order", "-missing", "--limit", "1"]);
  expect(err).toContain('"missing"');
});
