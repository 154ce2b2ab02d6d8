import { describe, expect, it } from "vitest";
import { tables } from "../examples/bakery/model.js";
import { STORES } from "./support/load.js";
import { open } from "./support/open.js";

const data = {
  clients: [
    { id: 1, name: "Ada", isPaying: true },
    { id: 2, name: "Bo", isPaying: true },
    { id: 3, name: "Cy", isPaying: false },
  ],
  orders: [1, 2, 2, 3, 1].map((clientId, i) => ({ id: i + 1, clientId, isDeleted: i === 4 })),
  lines: [
    [1, 1, 3],
    [1, 2, 1],
    [1, 5, 2],
    [2, 3, 1],
    [3, 5, 5],
    [4, 4, 4],
    [5, 4, 2],
  ].map(([orderId, productId, quantity], i) => ({ id: i + 1, orderId, productId, quantity })),
  products: Object.entries({ cupcake: 120, doughnut: 135, tart: 220, pie: 299, cookies: 199 }).map(
    ([name, price], i) => ({ id: i + 1, name, price }),
  ),
};

const placements = STORES.flatMap((crm) => STORES.flatMap((sales) => STORES.map((files) => ({ crm, sales, files }))));

describe.each(placements)("the bakery with clients in $crm, orders in $sales and products in $files", (placement) => {
  it("gives the same answers under every strategy", async () => {
    const { db, events } = await open(tables, data, placement);
    const stores = new Set(Object.values(placement));
    const canPushDown = stores.size === 1 && (stores.has("postgres") || stores.has("mongo"));
    for (const strategy of [undefined, "bridge", "fetch", ...(canPushDown ? ["pushdown"] : [])] as const) {
      const steer = (set) => (strategy ? set.using(strategy) : set);
      events.length = 0;
      const orders = steer(db.clients)
        .paying()
        .orders()
        .orderBy((o) => o.id);
      expect(await orders.select("id", "clientName", "total").list()).toEqual([
        { id: 1, clientName: "Ada", total: 893 },
        { id: 2, clientName: "Bo", total: 220 },
        { id: 3, clientName: "Bo", total: 995 },
      ]);
      if (strategy === "pushdown" || (!strategy && canPushDown && stores.has("postgres")))
        expect(events).toHaveLength(1);

      const top = steer(db.clients)
        .orderBy((c) => c.spent.desc())
        .limit(2);
      expect(await top.select("name", "spent").list()).toEqual([
        { name: "Bo", spent: 1215 },
        { name: "Cy", spent: 1196 },
      ]);

      const revenue = orders.lines().groupBy(
        (l) => ({ product: l.product().value((p) => p.name) }),
        (group) => ({ revenue: group.sum((l) => l.total) }),
      );
      expect(
        await revenue
          .orderBy((r) => r.revenue.desc())
          .limit(2)
          .list(),
      ).toEqual([
        { product: "cookies", revenue: 1393 },
        { product: "cupcake", revenue: 360 },
      ]);

      const largest = steer(db.clients)
        .orderBy((c) => c.id)
        .select((c) => ({
          lines: c
            .orders()
            .lines()
            .orderBy((l) => l.total.desc())
            .limit(2)
            .select("id"),
        }));
      expect((await largest.list()).map(({ lines }) => lines.map(({ id }) => id))).toEqual([[3, 1], [5, 4], [6]]);
    }
  });
});
