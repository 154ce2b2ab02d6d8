import { t, table } from "setwise";
import { Orders } from "./orders.js";

export class Clients extends table("crm", "client", {
  id: t.int().id(),
  name: t.text().title(),
  isPaying: t.boolean("is_paying"),
}) {
  orders = this.many(Orders, "clientId");
  spent = this.computed((c) => c.orders().sum((o) => o.total));

  paying() {
    return this.where((c) => c.isPaying.eq(true));
  }
}
