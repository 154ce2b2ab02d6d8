import { Clients } from "./clients.js";
import { Lines } from "./lines.js";
import { Orders } from "./orders.js";
import { Products } from "./products.js";

export const tables = { clients: Clients, orders: Orders, lines: Lines, products: Products };
