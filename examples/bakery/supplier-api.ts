import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";

// Stands for a wholesaler's API, which the bakery does not control.

const TOKEN = "demo-token";
const PAGE_SIZE = 4;

const RESOURCES = new Map<string, Record<string, string | number>[]>([
  ["suppliers", ["Mill Lane Ovens", "Northside Pastry"].map((name, i) => ({ id: i + 1, name }))],
  [
    "offers",
    [70, 85, 150, 190, 110, 75, 80, 140, 205, 120].map((cost, i) => ({
      id: i + 1,
      supplier_id: i < 5 ? 1 : 2,
      product_id: (i % 5) + 1,
      cost,
    })),
  ],
]);

export interface SupplierApi {
  readonly url: string;
  readonly token: string;
  close(): Promise<void>;
}

/** Serves `/offers?product_ids=1,2&page=1`, `/suppliers` and `/suppliers/1`, on a free port of this machine. */
export async function startSupplierApi(): Promise<SupplierApi> {
  const server = createServer((request, response) => {
    const isKnown = request.headers.authorization === `Bearer ${TOKEN}`;
    const body = isKnown ? answer(new URL(request.url ?? "", "http://127.0.0.1")) : undefined;
    response.writeHead(body ? 200 : isKnown ? 404 : 401, { "content-type": "application/json" });
    response.end(JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    token: TOKEN,
    async close() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}

function answer({ pathname, searchParams }: URL): object | undefined {
  const [, name, id] = pathname.split("/");
  const all = RESOURCES.get(name);
  if (!all || id) return all?.find((row) => String(row.id) === id);
  const products = searchParams.get("product_ids")?.split(",");
  const rows = products ? all.filter((row) => products.includes(String(row.product_id))) : all;
  const start = (Number(searchParams.get("page") ?? 1) - 1) * PAGE_SIZE;
  return { data: rows.slice(start, start + PAGE_SIZE), meta: { total: rows.length } };
}
