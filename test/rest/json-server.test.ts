import { once } from "node:events";
import jsonServer from "json-server";
import { federation, t, table } from "setwise";
import { memory } from "setwise/memory";
import { type RestResource, rest } from "setwise/rest";
import { describe, expect, it, onTestFinished } from "vitest";
import { failure, ids, range } from "./support.js";

// json-server is a server that we did not write.

class Makers extends table("api", "makers", { id: t.int().id(), name: t.text() }) {
  parts = this.many(Parts, "makerId");
}

class Parts extends table("api", "parts", {
  id: t.int().id().generated(),
  makerId: t.int(),
  name: t.text(),
  price: t.int(),
  city: t.text("made.city").nullable(),
}) {
  maker = this.one(Makers, "makerId");
}

/** Its keys are text, and the API's are integers. */
class Needs extends table("here", "needs", { id: t.int().id(), part: t.text() }) {
  needed = this.one(Parts, "part");
}

const NAMES = ["bolt", "Bolt", "nut & bolt", "a+b=c?", "Zebra", "ünï/#%"];
const data = () => ({
  makers: range(3).map((id) => ({ id, name: `maker ${id}` })),
  parts: range(73).map((id) => ({
    id,
    makerId: (id % 3) + 1,
    name: NAMES[id % 6],
    price: (id * 37) % 50,
    made: { city: id % 2 ? "Oslo" : null, year: 2030 },
    secret: id,
  })),
});

const DECLARED: RestResource = {
  pagination: { type: "page", param: "_page", sizeParam: "_limit", size: 25 },
  total: { header: "x-total-count" },
  filters: {
    id: { in: { param: "id", max: 20 }, gte: "id_gte" },
    name: "name",
    price: { gte: "price_gte", lte: "price_lte" },
  },
  order: { param: "_sort", direction: "_order", by: ["id", "price", "name"], multiple: true },
  exact: ["id", "price"],
  ...{ get: true, create: true, patch: true, replace: true, delete: true },
};

async function open(parts?: RestResource, needed: string[] = []) {
  const requests = [];
  const router = jsonServer.router(data());
  const app = jsonServer.create().use((request, _response, next) => {
    requests.push(`${request.method} ${request.url}`);
    next();
  });
  const server = app.use(jsonServer.bodyParser, router).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const api = rest(`http://127.0.0.1:${server.address().port}`, parts && { resources: { parts } });
  const here = memory({ needs: needed.map((part, id) => ({ id, part })) });
  const tables = { makers: Makers, parts: Parts, needs: Needs };
  return {
    db: federation({ sources: { api, here }, tables }),
    local: federation({ sources: { api: memory(data()), here }, tables }),
    take: () => requests.splice(0),
    stored: (id: number) => router.db.get("parts").find({ id }).value(),
  };
}

describe.each([
  ["no options", undefined],
  ["its Link header", { path: "parts?_page=1&_limit=25" }],
  ["numbered pages", DECLARED],
  ["offsets", { ...DECLARED, pagination: { type: "offset", param: "_start", sizeParam: "_limit", size: 25 } }],
  ["a nested path", { ...DECLARED, path: ["parts", "makers/{makerId}/parts"] }],
])("json-server through %s", (_, declared) => {
  it("gives the answers that memory does", async () => {
    const { db, local } = await open(declared, ["58", "007", "9", "x"]);
    const questions = [
      (db) => db.parts.orderBy((p) => p.id).list(),
      (db) => db.parts.count(),
      (db) =>
        Promise.all(
          NAMES.map((name) =>
            db.parts
              .where((p) => p.name.eq(name))
              .limit(3)
              .list(),
          ),
        ),
      (db) =>
        db.parts
          .where((p) => p.price.gt(10).and(p.price.lt(20)))
          .orderBy((p) => p.price.desc())
          .offset(2)
          .limit(5)
          .list(),
      (db) =>
        db.parts
          .orderBy((p) => p.name)
          .limit(30)
          .select("id")
          .list(),
      (db) =>
        db.parts
          .where((p) => p.id.in(range(45, 40)))
          .orderBy((p) => p.price)
          .limit(9)
          .list(),
      (db) =>
        db.makers
          .orderBy((m) => m.id)
          .select((m) => ({ total: m.parts().sum((p) => p.price) }))
          .list(),
      (db) =>
        db.needs
          .needed()
          .orderBy((p) => p.id)
          .select("id")
          .list(),
      (db) => Promise.all([db.parts.get(58), db.parts.get(99)]),
    ];
    for (const ask of questions) expect(await ask(db)).toEqual(await ask(local));
    expect(await db.parts.count()).toBe(73);
    expect(
      ids(
        await db.needs
          .needed()
          .orderBy((p) => p.id)
          .list(),
      ),
    ).toEqual([9, 58]);
  });
});

it("sends json-server what it was declared to take", async () => {
  const { db, take } = await open({ ...DECLARED, path: ["parts", "makers/{makerId}/parts"] }, ["58", "9"]);
  await db.parts
    .where((p) => p.price.gte(40))
    .orderBy((p) => p.price.desc())
    .limit(3)
    .list();
  await db.parts.count();
  await db.parts.get(5);
  await db.needs.needed().list();
  await db.parts.where((p) => p.makerId.eq(2)).list();
  expect(take()).toEqual([
    "GET /parts?price_gte=40&_sort=price,id&_order=desc,asc&_page=1&_limit=3",
    "GET /parts?_page=1&_limit=1",
    "GET /parts/5",
    "GET /parts?id=58&id=9&_page=1&_limit=25",
    "GET /makers/2/parts?_page=1&_limit=25",
  ]);
});

it.each([
  ["PATCH", DECLARED],
  ["PUT", { ...DECLARED, patch: false }],
])("writes to json-server by %s, and keeps the fields that the model lacks", async (method, declared) => {
  const { db, take, stored } = await open(declared);
  const row = { makerId: 1, name: "new", price: 5, city: null };
  expect(await db.parts.insert(row)).toEqual({ id: 74, ...row });
  expect(await db.parts.patch(3, { city: "Bergen" })).toMatchObject({ id: 3, city: "Bergen", price: 11 });
  expect(take()).toEqual(["POST /parts", "GET /parts/3", `${method} /parts/3`]);
  expect(stored(3)).toMatchObject({ secret: 3, made: { city: "Bergen", year: 2030 } });

  expect(await db.parts.replace(4, row)).toEqual({ id: 4, ...row });
  expect(await db.parts.where((p) => p.name.eq("new")).updateAll((p) => ({ price: p.price.add(p.id) }))).toBe(2);
  expect([stored(4).price, stored(74).price]).toEqual([9, 79]);
  expect([await db.parts.delete(74), await db.parts.delete(74), stored(74)]).toEqual([true, false, undefined]);

  const outside = db.parts.where((p) => p.name.eq("nothing"));
  expect((await failure(outside.patch(5, { price: 0 }))).code).toBe("not_found");
  expect((await failure(outside.replace(5, { ...row, name: "nothing" }))).code).toBe("conflict");
  expect([await outside.delete(5), await outside.get(5)]).toEqual([false, undefined]);
  expect(stored(5)).toEqual(data().parts[4]);
});
