import { t } from "setwise";
import { seeded } from "../harness/random.js";

export const SALE = {
  id: t.int().id(),
  clientId: t.int("client_id"),
  amount: t.decimal({ scale: 2 }),
  note: t.text(),
  soldAt: t.timestamp("sold_at"),
  paid: t.boolean(),
};

export const SALE_SQL =
  "id int PRIMARY KEY, client_id int, amount numeric(12, 2), note text, sold_at timestamptz, paid boolean";

export interface Sale {
  id: number;
  clientId: number;
  amount: string;
  note: string;
  soldAt: Date;
  paid: boolean;
}

const START = Date.UTC(2031, 0, 1);

/** The same rows each time, made as they are asked for. */
export function* sales(count: number): Iterable<Sale> {
  const random = seeded(1);
  for (let id = 1; id <= count; id++) {
    const amount = `${random(1000)}.${random(10)}${random(10)}`;
    const soldAt = new Date(START + random(2 ** 31));
    yield { id, clientId: random(50_000), amount, note: `Sale number ${id}`, soldAt, paid: random(2) === 0 };
  }
}
