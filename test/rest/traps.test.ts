import { t, table } from "setwise";
import { expect, it } from "vitest";
import { failure, item, items, open } from "./support.js";

it.each(["get", "create", "patch", "replace", "delete"])("refuses %s: true beside a fixed query", async (action) => {
  const ask = async () => {
    const { db } = await open(() => ({ json: [] }), { defaults: { path: "items?s=open", [action]: true } });
    return db.items.list();
  };
  expect(await failure(ask())).toMatchObject({
    code: "invalid_model",
    message: expect.stringContaining(`${action} needs a path of its own`),
  });
});

it("fails on a page that goes past its total", async () => {
  const { db } = await open(() => ({ json: { data: items(25), total: 3 } }), {
    defaults: { rows: "data", total: "total", pagination: { type: "page", param: "page" } },
  });
  expect((await failure(db.items.list())).message).toMatch(/row 25, past its total of 3/);
});

it.each([
  ["delete", (set) => set.delete(1)],
  ["patch", (set) => set.patch(1, { name: "z" })],
  ["replace", (set) => set.patch(1, { name: "z" })],
  ["create", (set) => set.insertMany([item(2)])],
])("does not count a %s that is sent to a login page", async (action, write) => {
  const { db } = await open(
    ({ method, path }) => {
      if (method !== "GET") return { status: 303, text: "", headers: { location: "/login" } };
      return path === "/items/2" ? { status: 404, text: "" } : { json: path === "/login" ? { login: true } : item(1) };
    },
    { defaults: { get: true, [action]: true } },
  );
  expect(await failure(write(db.items))).toMatchObject({
    applied: [{ rows: 0, uncertain: true }],
    message: expect.stringMatching(/was redirected|Location from POST/),
  });
});

it("finds a row by its id under a parent that replies leave out", async () => {
  const row = { id: 5, name: "n" };
  const { db } = await open(
    ({ path }) => ({ json: path === "/i/5" ? row : path === "/s/1/i" ? [row] : [] }),
    { defaults: { path: "s/{sid}/i", get: "i/{id}" } },
    [],
    { items: table("api", "items", { id: t.int().id(), name: t.text(), sid: t.int().nullable() }) },
  );
  expect(await db.items.where((i) => i.sid.eq(1)).get(5)).toEqual({ ...row, sid: 1 });
  expect(await db.items.where((i) => i.sid.eq(2).and(i.id.eq(5))).list()).toEqual([]);
});

it("gives up on a call of headers() that never settles, and calls it again", async () => {
  let calls = 0;
  const headers = () => (calls++ > 0 ? {} : new Promise(() => {}));
  const { db } = await open(() => ({ json: items(1) }), { timeout: 1000, headers });
  expect((await failure(db.items.list())).message).toMatch(/headers\(\) gave no answer within 1000 ms/);
  expect(await db.items.list()).toEqual(items(1));
});
