import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { failure, first, ids, item, items, open, status } from "./support.js";

it("does not take a 202's body for the rows", async () => {
  const pending = () => ({ status: 202, json: [] });
  expect(await (await open(first(pending))).db.items.list()).toEqual(items(2));
  expect((await failure((await open(pending)).db.items.list())).message).toContain("gave 202 Accepted");
});

it("does not take a 206 for the whole list, and reads a total from its Content-Range", async () => {
  const part = () => ({ status: 206, json: items(2), headers: { "content-range": "items 0-1/9" } });
  expect((await failure((await open(part)).db.items.list())).message).toContain("after 2 of its 9 rows");
  const defaults = { total: { header: "Content-Range" }, pagination: { type: "offset", param: "offset" } };
  expect(await (await open(part, { defaults })).db.items.count()).toBe(9);
});

it("does not take a 200 with part of a Content-Range for the whole list, nor a 206 with no total", async () => {
  const part = (status: number, range: string) => () => ({
    status,
    json: items(1),
    headers: { "content-range": range },
  });
  const read = async (status: number, range: string) => (await open(part(status, range))).db.items.list();
  await expect(read(200, "0-0/3")).rejects.toThrow("after 1 of its 3 rows");
  await expect(read(206, "0-0/*")).rejects.toThrow("no way to the rest");
  for (const range of ["0-0/1", "0-0/*", "bytes 0-9/10"]) expect(await read(200, range)).toEqual(items(1));
  // A limit that was sent asks for no more than a part.
  const defaults = { sortedBy: "id", pagination: { type: "link", sizeParam: "limit" } };
  expect(await (await open(part(200, "0-0/3"), { defaults })).db.items.first()).toEqual(item(1));
});

it.each([403, 413])("tries again after a %i only if it has a Retry-After", async (code) => {
  const { db, server } = await open(first(status(code), status(code, { "retry-after": "0" })));
  expect((await failure(db.items.list())).cause.status).toBe(code);
  expect([await db.items.list(), server.seen.length]).toEqual([items(2), 3]);
});

it("knows that a 501 did nothing, and will not pass", async () => {
  const { db, server } = await open(status(501), { defaults: { create: true } });
  await failure(db.items.list());
  expect((await failure(db.items.insert({ name: "new", price: 1 }))).applied).toEqual([]);
  expect(server.take()).toEqual(["GET /items", "POST /items"]);
});

it("heeds the Retry-After of a redirect", async () => {
  const { db, server } = await open(first(status(307, { location: "/later", "retry-after": "50" })));
  expect((await failure(db.items.list({ timeout: 300 }))).code).toBe("timeout");
  expect(server.take()).not.toContain("GET /later");
  const hasty = await open(status(307, { location: "/later", "retry-after": "61" }));
  expect((await failure(hasty.db.items.list())).message).toContain("more than maxRetryAfter");
});

it("gives a reason for a 407, which fetch hides", async () => {
  expect((await failure((await open(status(407))).db.items.list())).message).toMatch(/proxy/i);
});

it.each([
  ["/items", [3, 1, 2]],
  ["/items#part", [3]],
  ["/other", [3]],
])("follows a next link with the anchor %s only if that is the list itself", async (anchor, expected) => {
  const link = `</items?page=2>; rel=next; anchor="${anchor}"`;
  const { db } = await open(first(() => ({ json: [item(3)], headers: { link } })));
  expect(ids(await db.items.list())).toEqual(expected);
});

it("keeps If-Match with a server whose compressed replies have weak tags", async () => {
  const handle = ({ headers }) =>
    headers["accept-encoding"].includes("gzip")
      ? { text: gzipSync(JSON.stringify(item(1))), headers: { "content-encoding": "gzip", etag: 'W/"v1"' } }
      : { json: item(1), headers: { etag: '"v1"' } };
  const { db, server } = await open(handle, { defaults: { get: true, patch: true } });
  await db.items.patch(1, { price: 5 });
  expect(server.seen.find(({ method }) => method === "PATCH").headers["if-match"]).toBe('"v1"');
});
