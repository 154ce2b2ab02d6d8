import { bind } from "../data/model.js";
import { digest } from "../harness/digest.js";
import { whole } from "../harness/report.js";
import { clientIds, findOrders, sqlIn } from "./by-hand.js";
import { type Definition, SETWISE } from "./definition.js";

/** Of the clients. */
const SHARE = 0.2;
const PICKED = 19;
const FORWARD = "a forward bridge by hand";

/** Many clients, and a few of their orders by id: the cheap plan starts from the orders. */
export const pickedOrders: Definition = {
  name: "picked-orders",
  async open({ shop, via }) {
    await shop.load("main clients", "main orders", "mongo orders");
    const chosen = shop.share(SHARE);
    const { rows } = await via.main.query<{ id: number }>(
      "SELECT o.id FROM orders o JOIN client c ON c.id = o.client_id WHERE rank < $1 ORDER BY hashint4(o.id) LIMIT $2",
      [chosen, PICKED],
    );
    const ids = rows.map(({ id }) => id);
    const db = bind(via.sources.main, via.sources.mongo);
    return {
      title: `${whole(chosen)} clients, and ${ids.length} of their orders in MongoDB picked by id`,
      contenders: [
        {
          name: SETWISE,
          run: (turn) =>
            db(turn)
              .clients.where((c) => c.rank.lt(chosen))
              .orders()
              .where((o) => o.id.in(ids))
              .list(),
        },
        {
          name: FORWARD,
          run: async (turn) =>
            findOrders(via, await clientIds(sqlIn(turn), via.main, chosen), turn, { _id: { $in: ids } }),
        },
      ],
      digest,
      comparisons: [{ of: SETWISE, to: FORWARD, target: 0.2 }],
    };
  },
};
