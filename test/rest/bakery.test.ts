import { memory } from "setwise/memory";
import { expect, it, onTestFinished, vi } from "vitest";
import { showOffers } from "../../examples/bakery/buying.js";

it("finds the cheapest offers in the demo's supplier API", async () => {
  const store = memory({
    client: [{ id: 1, name: "Ada", is_paying: true }],
    orders: [{ id: 1, client_id: 1, is_deleted: false }],
    order_line: [1, 2].map((id) => ({ id, order_id: 1, product_id: id, quantity: 1 })),
    product: ["cupcake", "doughnut", "tart"].map((name, i) => ({ id: i + 1, name, price: 100 })),
  });
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  await showOffers({ crm: store, sales: store, files: store });
  expect(log.mock.calls.flat()).toEqual([
    "  cupcake   0.70  Mill Lane Ovens",
    "  doughnut  0.80  Northside Pastry",
    expect.stringContaining("GET /offers?product_ids=1,2&page=1"),
  ]);
});
