import { t, table } from "setwise";
import { Offers } from "./offers.js";

export class Suppliers extends table("wholesale", "suppliers", { id: t.int().id(), name: t.text().title() }) {
  offers = this.many(Offers, "supplierId");
}
