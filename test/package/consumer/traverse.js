import { federation, t, table } from "setwise";
import { csv } from "setwise/csv";
import { memory } from "setwise/memory";
import { mongo } from "setwise/mongo";
import { postgres } from "setwise/postgres";

class Clients extends table("crm", "client", { id: t.int().id(), name: t.text() }) {
  orders = this.many(Orders, "clientId");
}
class Orders extends table("sales", "orders", { id: t.int().id(), clientId: t.int("client_id") }) {
  lines = this.many(Lines, "orderId");
}
class Lines extends table("till", "line", { orderId: t.int(), productId: t.int() }) {
  product = this.one(Products, "productId");
}
class Products extends table("files", "product", { id: t.int().id(), name: t.text() }) {}

const { POSTGRES_URL, MONGO_URL, MONGO_DATABASE, CSV_FOLDER } = process.env;
const db = federation({
  sources: {
    crm: postgres(POSTGRES_URL),
    sales: mongo(MONGO_URL, { database: MONGO_DATABASE }),
    till: memory({ line: [1, 2, 3, 4].map((n) => ({ orderId: n, productId: n + 1 })) }),
    files: csv(CSV_FOLDER),
  },
  tables: { clients: Clients },
});
const products = db.clients.search("harbour").orders().lines().product();
console.log(JSON.stringify(await products.orderBy((p) => p.id).list()));
await db.close();
