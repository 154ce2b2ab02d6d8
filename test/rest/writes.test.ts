import { t, table } from "setwise";
import { describe, expect, it } from "vitest";
import { connect, failure, item, items, open, start } from "./support.js";

const WRITES = { get: true, create: true, patch: true, delete: true };
const GONE = { status: 404, text: "" };

/** Three items with versions. `intercept` may answer a write itself, before or after it calls `apply`. */
async function shop(intercept = (apply, _request, _response) => apply(), defaults = WRITES, tables = undefined) {
  const rows = new Map(items(3).map((row) => [row.id, row]));
  const tagOf = (id) => `"${Buffer.from(JSON.stringify(rows.get(id))).toString("hex")}"`;
  const opened = await open(
    (request, response) => {
      const { method, path, headers } = request;
      const body = request.body && JSON.parse(request.body);
      const id = Number(path.split("/")[2] ?? body.id ?? rows.size + 1);
      if (method === "GET" && path === "/items") return { json: [...rows.values()] };
      if (method === "GET") return rows.has(id) ? { json: rows.get(id), headers: { etag: tagOf(id) } } : GONE;
      function apply() {
        if (method !== "POST" && !rows.has(id)) return GONE;
        if (headers["if-match"] && headers["if-match"] !== tagOf(id)) return { status: 412, text: "" };
        if (method === "DELETE") rows.delete(id);
        else rows.set(id, { ...rows.get(id), ...body, id });
        return { json: rows.get(id) ?? {} };
      }
      return intercept(apply, request, response);
    },
    { defaults },
    [],
    tables,
  );
  return { ...opened, rows, writes: () => opened.server.take().filter((request) => !request.startsWith("GET")) };
}

/** Misbehaves on the nth write only. */
function once(misbehave, n = 1) {
  let count = 0;
  return (apply, request, response) => (++count === n ? misbehave(apply, request, response) : apply());
}
const thenFails = (apply) => apply() && { status: 503, text: "" };
const thenDrops = (apply, _, response) => void (apply() && response.destroy());

describe("a write that fails", () => {
  it.each([thenFails, thenDrops])("is never repeated if it is a POST or a PATCH (%#)", async (misbehave) => {
    for (const [write, sent] of [
      [(db) => db.items.insert(item(4)), "POST /items"],
      [(db) => db.items.patch(1, { price: 9 }), "PATCH /items/1"],
    ]) {
      const { db, writes } = await shop(once(misbehave));
      expect((await failure(write(db))).applied).toMatchObject([{ rows: 0, uncertain: true }]);
      expect(writes()).toEqual([sent]);
    }
  });

  it("is repeated after a 429, which did nothing", async () => {
    const { db, writes } = await shop(once(() => ({ status: 429, text: "" })));
    expect(await db.items.insert(item(4))).toEqual(item(4));
    expect(writes()).toEqual(["POST /items", "POST /items"]);
  });

  it("is repeated if it is a DELETE, and counts the row that the first try took", async () => {
    const { db, writes } = await shop(once(thenDrops));
    expect(await db.items.delete(2)).toBe(true);
    expect(writes()).toEqual(["DELETE /items/2", "DELETE /items/2"]);
  });

  it("is repeated if it is a PUT, but never worked out anew", async () => {
    const { db, rows } = await shop(once(thenFails), { get: true, replace: true });
    const error = await failure(db.items.withId(1).updateAll((i) => ({ price: i.price.add(10) })));
    expect(error.applied).toMatchObject([{ uncertain: true }]);
    expect(rows.get(1).price).toBe(11);
  });

  it("says which rows stay written", async () => {
    const refuse = () => ({ status: 422, json: { error: "too dear" } });
    const inserting = await shop(once(refuse, 3));
    const error = await failure(inserting.db.items.insertMany([4, 5, 6, 7].map(item)));
    expect(error.message).toContain('422 Unprocessable Entity ({"error":"too dear"})');
    expect(error.applied).toEqual([{ source: "api", table: "items", kind: "insert", rows: 2, uncertain: false }]);
    expect([...inserting.rows.keys()]).toEqual([1, 2, 3, 4, 5]);
    expect((await failure((await shop(once(refuse, 2))).db.items.deleteAll())).applied).toMatchObject([
      { rows: 1, uncertain: false },
    ]);
    expect((await failure((await shop(refuse)).db.items.deleteAll())).applied).toEqual([]);
  });

  it("is uncertain if it is aborted on its way", async () => {
    const controller = new AbortController();
    const { db } = await shop((apply) => void (apply() && controller.abort()));
    expect(await failure(db.items.insert(item(4), { signal: controller.signal }))).toMatchObject({
      code: "aborted",
      applied: [{ uncertain: true }],
    });
  });

  it("is certain if the server could not be reached", async () => {
    class Notes extends table("api", "notes", { note: t.text() }) {}
    const server = await start(() => GONE);
    await server.close();
    const error = await failure(
      connect(server.url, { defaults: WRITES }, [], { notes: Notes }).db.notes.insert({ note: "a" }),
    );
    expect(error).toMatchObject({ message: expect.stringMatching(/ECONNREFUSED.*try 4/), applied: [] });
  });

  it("is a conflict on 409, and an error on a 404 for a row that is there", async () => {
    expect((await failure((await shop(() => ({ status: 409, text: "" }))).db.items.insert(item(4)))).code).toBe(
      "conflict",
    );
    expect((await failure((await shop(() => GONE)).db.items.delete(1))).message).toContain("DELETE /items/1 gave 404");
  });

  it("does not follow a redirect to another origin", async () => {
    const other = await start(() => ({ json: {} }));
    const { db } = await shop(() => ({ status: 307, text: "", headers: { location: `${other.url}/items` } }));
    expect((await failure(db.items.insert(item(4)))).message).toContain(
      "a write follows only a 307 or 308 within its origin",
    );
    expect(other.seen).toEqual([]);
  });
});

describe("a row that another writer changes meanwhile", () => {
  const racing = async (changes) => {
    const opened = await shop(once((apply) => Object.assign(opened.rows.get(1), changes) && apply()));
    return opened;
  };

  it("is read again, so that no change is lost", async () => {
    const { db, rows } = await racing({ price: 100 });
    expect(await db.items.updateAll((i) => ({ price: i.price.add(1) }))).toBe(3);
    expect([...rows.values()].map(({ price }) => price)).toEqual([101, 3, 4]);
  });

  it("is left alone if it has left the set", async () => {
    const { db, rows } = await racing({ price: 100 });
    expect(await db.items.where((i) => i.price.lt(3)).deleteAll()).toBe(1);
    expect([...rows.keys()]).toEqual([1, 3]);
  });
});

describe("a new row", () => {
  class Made extends table("api", "items", { id: t.int().id().generated(), name: t.text() }) {}
  const insert = async (reply) =>
    (await shop((apply) => apply() && reply, WRITES, { items: Made })).db.items.insert({ name: "new" });

  it.each([
    [{ status: 201, text: "", headers: { location: "/items/4" } }],
    [{ status: 303, text: "", headers: { location: "items/4" } }],
    [{ status: 201, json: { id: 4 } }],
  ])("is read back after the reply %j", async (reply) => {
    expect(await insert(reply)).toEqual({ id: 4, name: "new" });
  });

  it("is reported as written even if it cannot be found", async () => {
    expect(await failure(insert({ status: 204, text: "" }))).toMatchObject({
      message: expect.stringContaining("neither the new row's id nor its Location"),
      applied: [{ rows: 1, uncertain: false }],
    });
  });

  it("never overwrites one with its id, as this server would", async () => {
    const { db, writes } = await shop();
    expect((await failure(db.items.insertMany([item(4), item(1)]))).code).toBe("conflict");
    expect(writes()).toEqual([]);
  });

  it("is PUT if nothing else creates rows", async () => {
    const { db, server } = await shop((_, { body }) => ({ status: 201, text: body }), { get: true, replace: true });
    expect(await db.items.replace(9, { name: "item 9", price: 2 })).toEqual(item(9));
    expect(server.seen.at(-1)).toMatchObject({ method: "PUT", path: "/items/9", headers: { "if-none-match": "*" } });
  });
});

it("refuses the writes that are not declared", async () => {
  const { db, writes } = await shop(undefined, { create: true });
  expect(await failure(db.items.delete(1))).toMatchObject({
    code: "read_only",
    message: expect.stringContaining("declares no delete"),
  });
  expect((await failure((await shop(undefined, {})).db.items.insert(item(4)))).code).toBe("read_only");
  expect(writes()).toEqual([]);
});

it.each(["..", ".", ""])("writes nothing if a row's id is %j", async (id) => {
  class Codes extends table("api", "codes", { id: t.text().id() }) {}
  const { db, server } = await open(() => ({ json: [{ id: "a" }, { id }] }), { defaults: WRITES }, [], {
    codes: Codes,
  });
  expect((await failure(db.codes.deleteAll())).code).toBe("invalid_value");
  expect(server.take()).toEqual(["GET /codes"]);
});
