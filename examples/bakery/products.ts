import { t, table } from "setwise";
import { Lines } from "./lines.js";

export class Products extends table("files", "product", {
  id: t.int().id(),
  name: t.text().title(),
  /** In cents. */
  price: t.int(),
}) {
  lines = this.many(Lines, "productId");
}
