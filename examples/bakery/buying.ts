import { federation, type Source } from "setwise";
import { rest } from "setwise/rest";
import { tables } from "./model.js";
import { Offers } from "./offers.js";
import { startSupplierApi } from "./supplier-api.js";
import { Suppliers } from "./suppliers.js";

/** Starts the supplier API, and prints the cheapest offer for each product that paying clients have ordered. */
export async function showOffers(sources: Record<"crm" | "sales" | "files", Source>): Promise<void> {
  const api = await startSupplierApi();
  const wholesale = rest(api.url, {
    headers: { authorization: `Bearer ${api.token}` },
    defaults: { rows: "data", total: "meta.total", pagination: { type: "page", param: "page" } },
    resources: {
      offers: { filters: { product_id: { in: { param: "product_ids", separator: "," } } } },
      suppliers: { get: true },
    },
  });
  const requests: string[] = [];
  const db = federation({
    sources: { ...sources, wholesale },
    tables: { ...tables, offers: Offers, suppliers: Suppliers },
    onQuery: ({ source, text }) => source === "wholesale" && requests.push(text.replaceAll("\n", " ")),
  });
  try {
    const ordered = db.clients.paying().orders().lines().product();
    const cheapest = ordered
      .orderBy((p) => p.id)
      .select((p) => {
        const offers = db.offers.where((o) => o.productId.eq(p.id)).orderBy((o) => o.cost);
        return { name: p.name, cost: offers.value((o) => o.cost), from: offers.value((o) => o.supplierName) };
      });
    for (const { name, cost, from } of await cheapest.list()) {
      console.log(`  ${name.padEnd(9)} ${((cost ?? 0) / 100).toFixed(2)}  ${from}`);
    }
    console.log(`\nThe API was asked:\n\n${requests.map((text) => `  ${text}`).join("\n")}`);
  } finally {
    await Promise.all([db.close(), api.close()]);
  }
}
