import { t, table } from "setwise";
import { Orders } from "./orders.js";
import { Products } from "./products.js";

export class Lines extends table("sales", "order_line", {
  id: t.int().id(),
  orderId: t.int("order_id"),
  productId: t.int("product_id"),
  quantity: t.int(),
}) {
  order = this.one(Orders, "orderId");
  product = this.one(Products, "productId");
  price = this.computed((l) => l.product().value((p) => p.price));
  total = this.computed((l) => l.price.mul(l.quantity));
}
