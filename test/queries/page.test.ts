import { expect, it } from "vitest";
import { failure } from "../support/answers.js";
import { open } from "../support/open.js";
import { onEveryRoute, onEveryStore } from "../support/routes.js";
import { data, tables } from "../support/shop.js";

async function pages(set, size: number, field = "id") {
  const seen = [];
  let after: string | undefined;
  do {
    const page = await set.page({ size, after });
    seen.push(page.rows.map((row) => row[field]));
    after = page.next;
  } while (after && seen.length < 20);
  return seen;
}

const each = onEveryStore(tables, data);

each("pages by id, and ends without an empty page", async ({ db }) => {
  expect(await pages(db.clients, 2)).toEqual([
    [1, 2],
    [3, 4],
  ]);
  expect(await pages(db.clients.withId(9), 2)).toEqual([[]]);
  expect(await pages(db.orders.offset(1).limit(3), 2)).toEqual([[2, 3], [4]]);
});

each("skips and repeats no row among ties and nulls", async ({ db }) => {
  expect(
    await pages(
      db.orders.orderBy((o) => o.clientId),
      2,
    ),
  ).toEqual([[1, 2], [3, 4], [6, 8], [7]]);
  expect(
    (
      await pages(
        db.orders.orderBy((o) => [o.clientId.desc(), o.productId]),
        1,
      )
    ).flat(),
  ).toEqual([7, 8, 6, 4, 1, 3, 2]);
  expect(await pages(db.clients.select("city"), 1, "city")).toEqual([["Oslo"], ["Oslo"], ["Rome"], [null]]);
});

onEveryRoute(tables, data)("pages by a remote field, and through groups", async ({ db }) => {
  expect(
    await pages(
      db.orders.orderBy((o) => o.clientName),
      3,
    ),
  ).toEqual([[1, 2, 3], [6, 4, 7], [8]]);
  const groups = db.orders.groupBy(
    (o) => ({ name: o.clientName }),
    (group) => ({ n: group.count() }),
  );
  expect(
    await pages(
      groups.orderBy((g) => g.n.desc()),
      3,
      "name",
    ),
  ).toEqual([["Ada", null, "Cy"], ["bo"]]);
});

each("refuses a cursor that is foreign, changed or of another version", async ({ db }) => {
  const set = db.clients.inCity("Oslo");
  const { next } = await set.page({ size: 1 });
  const [version, body, check] = next.split(".");
  const other = Buffer.from('["0"]').toString("base64url");
  for (const [target, after, reason] of [
    [db.clients.inCity("Rome"), next, "another query"],
    [set.orderBy((c) => c.id.desc()), next, "another query"],
    [db.products, (await db.clients.page({ size: 1 })).next, "another query"],
    [set, [version, other, check].join("."), "changed"],
    [set, ["2", body, check].join("."), "version"],
    [set, "", "not one that page() gave"],
    [set, 7, "not one that page() gave"],
  ])
    expect(await failure(() => target.page({ size: 1, after }))).toMatchObject({
      code: "invalid_cursor",
      message: expect.stringContaining(reason),
    });
  expect((await failure(() => set.page({ size: 0 }))).code).toBe("invalid_query");
});

// Cursors outlive processes and releases. If this fails, keep reading format 1: do not write a new literal.
each("takes a cursor of format 1, wherever the table lives", async ({ db }) => {
  const set = db.clients
    .orders()
    .where((o) => o.quantity.lt(5))
    .orderBy((o) => o.placedAt.desc())
    .select("id", "total");
  const after = "1.WyIyMDMxLTAzLTAzVDAwOjAwOjAwLjAwMFoiLCIzIl0.hj0o0N3O4CFE9haJ";
  expect((await set.page({ size: 2, after })).rows).toEqual([
    { id: 2, total: "5.98" },
    { id: 1, total: "0.30" },
  ]);
});

it("goes on after the last row, though earlier rows are deleted", async () => {
  const { db, stores } = await open(tables, data, { a: "memory", b: "memory" });
  const { next } = await db.clients.page({ size: 2 });
  stores.memory.arrays.client.splice(0, 2);
  expect((await db.clients.page({ size: 2, after: next })).rows.map(({ id }) => id)).toEqual([3, 4]);
});
