import { t, table } from "setwise";
import { Products } from "./products.js";
import { Suppliers } from "./suppliers.js";

export class Offers extends table("wholesale", "offers", {
  id: t.int().id(),
  supplierId: t.int("supplier_id"),
  productId: t.int("product_id"),
  /** In cents. */
  cost: t.int(),
}) {
  supplier = this.one(Suppliers, "supplierId");
  product = this.one(Products, "productId");
  supplierName = this.computed((o) => o.supplier().value((s) => s.name));
}
