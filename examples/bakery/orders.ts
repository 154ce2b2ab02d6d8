import { softDelete, t, table } from "setwise";
import { Clients } from "./clients.js";
import { Lines } from "./lines.js";

export class Orders extends table(
  "sales",
  "orders",
  { id: t.int().id(), clientId: t.int("client_id"), isDeleted: t.boolean("is_deleted") },
  { extensions: [softDelete("isDeleted")] },
) {
  client = this.one(Clients, "clientId");
  lines = this.many(Lines, "orderId");
  clientName = this.computed((o) => o.client().value((c) => c.name));
  /** In cents. */
  total = this.computed((o) => o.lines().sum((l) => l.total));
}
