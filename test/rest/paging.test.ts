import { t, table } from "setwise";
import type { RestResource } from "setwise/rest";
import { describe, expect, it } from "vitest";
import type { Handler } from "./serve.js";
import { failure, ids, items, open, range } from "./support.js";

const ALL = items(73);
const PAGE = { type: "page", param: "page", sizeParam: "size" } as const;
const pageOf = (query, rows = ALL, size = 25) => rows.slice((query.get("page") - 1) * size, query.get("page") * size);
const from = (start) => ALL.slice(Number(start), Number(start) + 25);
const after = (start) => (Number(start) + 25 < 73 ? Number(start) + 25 : null);

/** Each gives at most 25 rows, though 100 are asked for. */
const STYLES: Record<string, [RestResource, Handler, requests: number]> = {
  "a Link header": [
    {},
    ({ query }) => {
      const next = after(query.get("at"));
      return {
        json: from(query.get("at")),
        headers: { link: ['</items>; rel="first"', ...(next ? [`<?at=${next}>; rel=next`] : [])] },
      };
    },
    3,
  ],
  "a link in the body": [
    { rows: "a.rows", pagination: { type: "link", next: "links.next" } },
    ({ query }) => {
      const next = after(query.get("at"));
      return { json: { a: { rows: from(query.get("at")) }, links: { next: next && `/items?at=${next}` } } };
    },
    3,
  ],
  "numbered pages": [{ pagination: PAGE }, ({ query }) => ({ json: pageOf(query) }), 4],
  "pages from 0, with a total": [
    { pagination: { ...PAGE, first: 0 }, total: { header: "x-total" } },
    ({ query }) => ({ json: from(query.get("page") * 25), headers: { "x-total": "73" } }),
    3,
  ],
  offsets: [
    { pagination: { type: "offset", param: "at", sizeParam: "size" } },
    ({ query }) => ({ json: from(query.get("at")) }),
    4,
  ],
  "a cursor": [
    { rows: "data", pagination: { type: "cursor", param: "c", next: "next" } },
    ({ query }) => {
      const start = query.get("c")?.split("+&=")[1];
      return { json: { data: from(start ?? 0), next: after(start ?? 0) ? `+&=${after(start ?? 0)}` : undefined } };
    },
    3,
  ],
  "the last id as cursor": [
    { rows: "data", pagination: { type: "cursor", param: "after", more: "has_more" } },
    ({ query }) => ({ json: { data: from(query.get("after")), has_more: after(query.get("after")) !== null } }),
    3,
  ],
};

describe.each(Object.entries(STYLES))("paging by %s", (_, [defaults, handle, requests]) => {
  it("gives all 73 rows of a server that caps its pages at 25", async () => {
    const { db, server } = await open(handle, { defaults });
    expect(await db.items.list()).toEqual(ALL);
    expect(server.take()).toHaveLength(requests);
  });

  it("stops once a limit is met, if the order is known", async () => {
    const { db, server } = await open(handle, { defaults: { ...defaults, sortedBy: "id" } });
    expect(await db.items.first()).toEqual(ALL[0]);
    expect(await db.items.exists()).toBe(true);
    for await (const _row of db.items.stream()) break;
    expect(server.take()).toHaveLength(3);
    expect(
      ids(
        await db.items
          .where((i) => i.price.eq(0))
          .limit(4)
          .list(),
      ),
    ).toEqual([7, 14, 21, 28]);
    expect(server.take()).toHaveLength(2);
    expect(ids(await db.items.offset(49).limit(2).list())).toEqual([50, 51]);
  });
});

describe("a limit", () => {
  it("reads every page if nothing says that ids ascend", async () => {
    const { db } = await open(({ query }) => ({ json: pageOf(query, ALL.toReversed()) }), {
      defaults: { pagination: PAGE },
    });
    expect(await db.items.first()).toEqual(ALL[0]);
  });

  it("finds the last of 20 rows by a filter that the API lacks", async () => {
    const { db } = await open(({ query }) => ({ json: pageOf(query, items(20), Math.min(5, query.get("size"))) }), {
      defaults: { pagination: PAGE, sortedBy: "id" },
    });
    expect(
      ids(
        await db.items
          .where((i) => i.name.endsWith("20"))
          .limit(1)
          .list(),
      ),
    ).toEqual([20]);
  });

  it("stays above a filter that ignores case, until that is declared exact", async () => {
    const rows = ["A", "A", "a"].map((name, i) => ({ id: i + 1, name, price: 0 }));
    const handle = ({ query }) => ({ json: pageOf(query, rows, Number(query.get("size"))) });
    const defaults = { pagination: PAGE, sortedBy: "id", filters: { name: { eq: "name", ne: "not", gt: "after" } } };
    const question = (db) => db.items.where((i) => i.name.eq("a").and(i.name.ne("A"), i.name.gt("B"))).limit(1);
    const loose = await open(handle, { defaults });
    expect(ids(await question(loose.db).list())).toEqual([3]);
    expect(loose.server.take()).toEqual(["GET /items?name=a&page=1&size=100"]);
    expect(String(await question(loose.db).explain())).toMatch(/^slice.*\n└─ filter.*\n.*cannot evaluate eq exactly/);

    const exact = await open(handle, { defaults: { ...defaults, exact: ["name"] } });
    expect((await question(exact.db).explain()).root.text).toBe(
      "GET /items?name=a&not=A&after=B&page=1&size=1\nstop after 1 row",
    );
  });

  it("reads to the end of a tie, if the server breaks ties its own way", async () => {
    class Priced extends table("api", "items", { id: t.int().id(), price: t.int() }) {}
    const sorted = ALL.toReversed().toSorted((a, b) => a.price - b.price);
    const { db, server } = await open(
      ({ query }) => ({ json: pageOf(query, sorted, 4) }),
      { defaults: { pagination: PAGE, order: { param: "sort", by: ["price"] } } },
      [],
      { items: Priced },
    );
    const cheapest = db.items.orderBy((i) => i.price).limit(2);
    expect(ids(await cheapest.list())).toEqual([7, 14]);
    expect(server.take()).toEqual(range(3).map((page) => `GET /items?sort=price&page=${page}&size=100`));
    expect(String(await cheapest.explain())).toContain("the source orders only by items.price");
  });

  it("does not trust the server's order of text or of null", async () => {
    const defaults = { order: { param: "sort", by: ["name", "price"] } };
    const { db, server } = await open(() => ({ json: ALL }), { defaults });
    await db.items.orderBy((i) => i.name).first();
    await db.items.orderBy((i) => i.price).first();
    expect(server.take()).toEqual(["GET /items", "GET /items"]);
  });
});

describe("a list that cannot be whole", () => {
  const DATA = { rows: "data" };
  const CURSOR = { ...DATA, pagination: { type: "cursor", param: "c", next: "next" } };
  const linking = (link: string) => () => ({ json: [], headers: { link } });
  let fresh = 0;
  const FAULTS: Record<string, [RestResource, Handler, message: string]> = {
    "links to itself": [{}, linking("</items>; rel=next"), "runs in a loop"],
    "ignores the page's number": [
      { pagination: PAGE },
      () => ({ json: items(3) }),
      "(page 2) gave the row with id 1 again",
    ],
    "repeats a cursor": [CURSOR, () => ({ json: { data: [], next: "same" } }), "runs in a loop"],
    "gives new cursors for ever": [CURSOR, () => ({ json: { data: [], next: ++fresh } }), "runs in a loop"],
    "ends before its total": [
      { ...DATA, total: "n" },
      () => ({ json: { data: items(3), n: 9 } }),
      "after 3 of its 9 rows",
    ],
    "loses a row between pages": [
      { ...DATA, total: "n", pagination: PAGE },
      ({ query }) => {
        const rows = query.get("page") === "1" ? ALL : ALL.slice(1);
        return { json: { data: pageOf(query, rows), n: rows.length } };
      },
      "after 72 of its 73 rows",
    ],
    "promises more but has no cursor": [
      { ...DATA, pagination: { ...CURSOR.pagination, more: "more" } },
      () => ({ json: { data: items(3), more: true } }),
      "more rows, but not where",
    ],
    "lacks its total": [{ ...DATA, total: "n" }, () => ({ json: { data: [] } }), 'gave nothing at "n", not the total'],
    "has an unreadable Link": [{}, linking("/items?page=2; rel=next"), "a link that cannot be followed"],
    "links outside HTTP": [{}, linking("<data:application/json,[]>; rel=next"), "a link that cannot be followed"],
    "has an undeclared envelope": [{}, () => ({ json: { results: [] } }), 'If "results" holds the rows'],
    "lacks its rows": [DATA, () => ({ json: { error: "oops" } }), 'gave nothing at "data", not an array of rows'],
    "holds something else than rows": [{}, () => ({ json: [ALL[0], null] }), 'gave nothing at "[1]", not a row'],
    "is a web page": [{}, () => ({ text: "<html>", headers: { "content-type": "text/html" } }), "6 bytes of text/html"],
    "is cut short": [{}, () => ({ text: '[{"id":1},' }), "not JSON"],
    "is not UTF-8": [{}, () => ({ text: Buffer.from('[{"id":1,"name":"é"}]', "latin1") }), "not JSON in UTF-8"],
    "is not there": [{}, () => ({ status: 404, text: "" }), "GET /items gave 404 Not Found."],
    "loses its second page": [
      { pagination: PAGE },
      ({ query }) => (query.get("page") === "1" ? { json: items(3) } : { status: 404, text: "" }),
      "(page 2) gave 404",
    ],
  };

  it.each(Object.entries(FAULTS))("is an error if it %s", async (_, [defaults, handle, message]) => {
    const { db } = await open(handle, { defaults });
    const error = await failure(db.items.list());
    expect(error).toMatchObject({ code: "source_failed", source: "api", table: "items" });
    expect(error.message).toContain(message);
  });

  it("is an error if rows with no id come again", async () => {
    class Names extends table("api", "items", { name: t.text() }) {}
    const { db } = await open(() => ({ json: items(3) }), { defaults: { pagination: PAGE } }, [], { items: Names });
    expect((await failure(db.items.list())).message).toContain("runs in a loop");
  });

  it("is an error if it is not in its declared order", async () => {
    const { db } = await open(() => ({ json: ALL.toReversed() }), { defaults: { sortedBy: "id" } });
    expect((await failure(db.items.first())).message).toContain("declared order of items.id");
  });
});
