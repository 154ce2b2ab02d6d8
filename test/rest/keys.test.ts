import { federation, t, table } from "setwise";
import type { RestResource } from "setwise/rest";
import { rest } from "setwise/rest";
import { describe, expect, it } from "vitest";
import { loaders } from "../support/load.js";
import { failure, ids, items, open, range, start } from "./support.js";

const PAGES = { rows: "data", pagination: { type: "offset", param: "at", sizeParam: "size", size: 50 } } as const;
const sorted = (rows) => ids(rows).sort((a, b) => a - b);

function catalogue(size: number) {
  const all = items(size);
  return async ({ path, query }) => {
    await new Promise((resolve) => setTimeout(resolve, 1));
    const id = path.split("/")[2];
    if (id) return all[id - 1] ? { json: all[id - 1] } : { status: 404, text: "" };
    const keys = query.get("ids")?.split(",").map(Number);
    const rows = keys ? all.filter((row) => keys.includes(row.id)) : all;
    return { json: { data: rows.slice(Number(query.get("at"))).slice(0, query.get("size")), total: rows.length } };
  };
}

/** The requests that it takes to find `keys` items among `size`, each time that it is asked. */
async function requestsFor(size: number, keys: number, defaults: RestResource, options = {}, steer = (set) => set) {
  const { db, server } = await open(catalogue(size), { defaults: { ...PAGES, ...defaults }, ...options }, range(keys));
  async function ask() {
    expect(sorted(await steer(db.picks).item().list())).toEqual(range(Math.min(size, keys)));
    return server.take();
  }
  return { first: await ask(), second: await ask(), server };
}

describe("a bridge", () => {
  const BATCHED = { filters: { id: { in: { param: "ids", separator: "," } } } };
  const scans = (requests: string[]) => requests.filter((request) => request.startsWith("GET /items?at"));

  it("batches keys within the URL's length", async () => {
    const { second, server } = await requestsFor(
      5000,
      120,
      { ...BATCHED, get: true, total: "total" },
      { maxUrlLength: 200 },
    );
    expect(second).toHaveLength(4);
    expect(scans(second)).toEqual([]);
    for (const request of second) expect(server.url.length + request.slice(4).length).toBeLessThanOrEqual(200);
  });

  it("never reads the address of one row as a list", async () => {
    const { db } = await open(catalogue(500), { defaults: { ...PAGES, get: true } }, range(20));
    expect(await db.picks.item().get(7)).toMatchObject({ id: 7 });
  });

  it("makes one call a key, a few at a time", async () => {
    const { first, server } = await requestsFor(5000, 20, { get: true, estimatedRows: 5000 }, { concurrency: 3 });
    expect(first.sort()).toEqual(
      range(20)
        .map((id) => `GET /items/${id}`)
        .sort(),
    );
    expect(server.load.most).toBeLessThanOrEqual(3);
  });

  it("learns the size from one page's total, and remembers it", async () => {
    const large = await requestsFor(5000, 20, { get: true, total: "total" });
    expect([large.first.length, large.second.length]).toEqual([21, 20]);
    const small = await requestsFor(150, 20, { get: true, total: "total" });
    expect([small.first, small.second].map(scans).map(({ length }) => length)).toEqual([3, 3]);
    expect(small.first).toHaveLength(3);
  });

  it("takes keys when they are few, and the scan when they are many, of one resource", async () => {
    const declared = { get: true, total: "total", estimatedRows: 300 };
    expect((await requestsFor(300, 5, declared)).first).toHaveLength(5);
    expect((await requestsFor(300, 7, declared)).first).toHaveLength(6);
  });

  it("gives a scan of unknown length half the requests that keys would take, once", async () => {
    expect((await requestsFor(150, 20, { get: true })).first).toHaveLength(4);
    const { first, second } = await requestsFor(5000, 20, { get: true });
    expect([first.length, second.length]).toEqual([29, 20]);
  });

  it("gives up a scan whose total shows the estimate to be wrong", async () => {
    expect((await requestsFor(5000, 20, { get: true, total: "total", estimatedRows: 10 })).first).toHaveLength(21);
  });

  it("goes as using() says", async () => {
    const declared = { get: true, total: "total" };
    expect(scans((await requestsFor(8, 10, declared, {}, (set) => set.using("bridge"))).second)).toEqual([]);
    expect(scans((await requestsFor(150, 1, declared, {}, (set) => set.using("fetch"))).first)).toHaveLength(3);
  });

  it("shows its choices in a plan, and the one that it made to onQuery", async () => {
    const { db, events } = await open(catalogue(500), { defaults: { ...PAGES, ...BATCHED, get: true } }, [4, 2]);
    expect((await db.picks.item().explain()).root.inputs[1].text.split("\n")).toEqual([
      "GET /items/…",
      "or GET /items?ids=…&at=0&size=50",
      "or GET /items?at=0&size=50",
      "whichever takes fewer requests",
    ]);
    await db.picks.item().list();
    expect(events.at(-1).text).toBe("GET /items?ids=4,2&at=0&size=50");
  });

  it("is a fetch in the plan if nothing can look the key up", async () => {
    const { db } = await open(catalogue(5), { defaults: { ...PAGES, filters: { name: "name" } } }, [4]);
    expect((await db.picks.item().explain()).root).toMatchObject({
      strategy: "fetch",
      reason: expect.stringContaining("cannot look up keys"),
    });
  });

  it("gives the whole result if a 429 comes in the middle of it", async () => {
    const answer = catalogue(5000);
    let count = 0;
    const limited = (request) =>
      ++count % 7 === 0 && count < 20 ? { status: 429, text: "", headers: { "retry-after": "0" } } : answer(request);
    const { db } = await open(limited, { defaults: { ...PAGES, get: true, estimatedRows: 5000 } }, range(20));
    expect(sorted(await db.picks.item().list())).toEqual(range(20));
    expect(count).toBe(22);
  });

  it("fails as a whole, and stops asking, if one key does", async () => {
    const answer = catalogue(5000);
    const limited = (request) =>
      request.path === "/items/5" ? { status: 429, text: "", headers: { "retry-after": "3600" } } : answer(request);
    const { db, server } = await open(limited, { defaults: { ...PAGES, get: true, estimatedRows: 1e6 } }, range(500));
    expect((await failure(db.picks.item().list())).message).toContain(
      "GET /items/5 gave 429 and asks to wait 3600000 ms",
    );
    expect(server.seen.length).toBeLessThan(250);
  });
});

describe("text keys", () => {
  class Codes extends table("api", "codes", { id: t.text().id() }) {}
  const KEYS = ["58", "007", "a", "A", "a,b", "a/b?c#d", "é &=+'", "%2e", "", ".", ".."];
  const ALL = KEYS.map((id) => ({ id }));
  const loosely = (keys) => ALL.filter(({ id }) => keys.some((key) => key.toLowerCase() === id.toLowerCase()));
  const handle = ({ path, query }) => {
    const [, name, id] = path.split("/").slice(1);
    if (name !== "codes") return { status: 400, text: "" };
    if (id !== undefined) return { json: { id: decodeURIComponent(id) } };
    return { json: query.size > 0 ? loosely(query.get("ids")?.split(",") ?? query.getAll("id")) : ALL };
  };

  it.each([
    [{ get: true }],
    [{ filters: { id: "id" } }],
    [{ filters: { id: { in: "id" } } }],
    [{ filters: { id: { in: { param: "ids", separator: ",", max: 2 } } } }],
  ])("stay as they are, each found once, through %j", async (declared) => {
    const server = await start(handle);
    const api = rest(`${server.url}/v1`, { defaults: { ...declared, estimatedRows: 1e6 } });
    const { codes } = federation({ sources: { api }, tables: { codes: Codes } });
    for (const id of KEYS) expect(await codes.get(id)).toEqual({ id });
    for (const keys of [KEYS, KEYS.slice(0, 4), KEYS.slice(2, 8)])
      expect(ids(await codes.where((c) => c.id.in(keys)).list()).sort()).toEqual(keys.toSorted());
    for (const { path } of server.seen) expect(path).toMatch(/^\/v1\/codes(\/(?!\.{1,2}$)[^/]+)?$/);
  });

  it("match integers in PostgreSQL, in both directions", async () => {
    class Remote extends table("api", "codes", { id: t.text().id() }) {
      local = this.one(Local, "id");
    }
    class Local extends table("sql", "local", { id: t.int().id() }) {
      remote = this.one(Remote, "id");
    }
    const columns = [{ name: "id", type: "int", nullable: false }];
    const { source: sql } = await loaders.postgres([
      { name: "local", columns, id: ["id"], rows: [{ id: 58 }, { id: 7 }] },
    ]);
    const api = rest(`${(await start(handle)).url}/v1`, { defaults: { filters: { id: { in: "id" } } } });
    const db = federation({ sources: { api, sql }, tables: { remote: Remote, local: Local } });
    expect(await db.local.remote().list()).toEqual([{ id: "58" }]);
    expect(await db.remote.local().list()).toEqual([{ id: 58 }]);
  });
});

describe("a parent's key in the path", () => {
  class Shops extends table("api", "shops", { id: t.text().id() }) {
    offers = this.many(Offers, "shop");
  }
  class Offers extends table("api", "offers", { shop: t.text("shop_id").id(), id: t.int().id() }) {}
  const handle = ({ path }) => {
    if (path === "/shops") return { json: ["a b", "c", "gone"].map((id) => ({ id })) };
    if (path.includes("gone")) return { status: 404, text: "" };
    return { json: path.endsWith("/offers") ? [{ id: 1 }, { id: 2 }] : { id: 2 } };
  };
  const nested = () =>
    open(handle, { resources: { offers: { path: "shops/{shop_id}/offers", get: true } } }, [], {
      shops: Shops,
      offers: Offers,
    });

  it("is filled from a reference, and given to rows that lack it", async () => {
    const { db, server } = await nested();
    const counts = db.shops.orderBy((s) => s.id).select((s) => ({ n: s.offers().count() }));
    expect(await counts.list()).toEqual([{ n: 2 }, { n: 2 }, { n: 0 }]);
    expect(await db.offers.get({ shop: "c", id: 2 })).toEqual({ shop: "c", id: 2 });
    expect(server.take().sort()).toEqual(
      ["", "/a%20b/offers", "/c/offers", "/c/offers/2", "/gone/offers"].map((path) => `GET /shops${path}`),
    );
  });

  it("must be given, and cannot lead elsewhere", async () => {
    const { db, server } = await nested();
    for (const set of [db.offers, ...["..", ".", ""].map((key) => db.offers.where((o) => o.shop.eq(key)))])
      expect(await failure(set.list())).toMatchObject({
        code: "unsupported",
        message: expect.stringContaining('must give "shop"'),
      });
    expect(server.take()).toEqual([]);
  });
});

it("sends patterns and the fields wanted, and each parameter once", async () => {
  const filters = {
    id: { gte: "id=gte.{value}", in: { param: "id=in.({value})", separator: "," } },
    price: { gte: "min" },
  };
  const { db, server } = await open(() => ({ json: items(9) }), { defaults: { filters, fields: "select" } });
  expect(
    await db.items
      .where((i) => i.id.gt(3).and(i.price.gte(2), i.price.gte(6)))
      .select("id")
      .list(),
  ).toEqual([{ id: 6 }]);
  expect(
    await db.items
      .where((i) => i.id.in([1, 2]).and(i.id.gte(2)))
      .select("name")
      .list(),
  ).toEqual([{ name: "item 2" }]);
  expect(server.take()).toEqual(["GET /items?id=gte.3&min=2&select=id,price", "GET /items?id=in.(1,2)&select=id,name"]);
});
