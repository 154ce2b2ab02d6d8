import { describe, expect, it } from "vitest";
import { commuteSemiJoin } from "../../src/optimizer/rules/commute-semi-join.js";
import { singleRowKey } from "../../src/optimizer/rules/single-row-key.js";
import { transitiveKey } from "../../src/optimizer/rules/transitive-key.js";
import { db, rewritten } from "./plans.js";

const { clients, lines } = db;
const paid = (orders) => orders.where((o) => o.paid);

function expectUnchanged(rule, ...sets) {
  for (const set of sets) expect(rewritten(set, rule)).toBe(rewritten(set));
}

describe("a transitive key", () => {
  it("is compared directly, and the table between must still have the row", () => {
    const set = lines.where((l) => paid(l.order()).lines().exists());
    expect(rewritten(set)).toBe(
      "exists(line1 where line1.orderId in (order2.id where order2.id = line0.orderId and order2.paid))",
    );
    expect(rewritten(set, transitiveKey)).toBe(
      "exists(line1 where line1.orderId = line0.orderId and exists(order2 where order2.paid and order2.id = line1.orderId))",
    );
  });

  it("is not taken from another column, a limit or a set that is the same for every row", () =>
    expectUnchanged(
      transitiveKey,
      lines.where((l) => l.order().client().exists()),
      lines.where((l) => l.order().limit(1).lines().exists()),
      db.orders.withId(1).lines(),
    ));
});

describe("the key of a single row", () => {
  it("is an equality", () => {
    const set = lines.where((l) =>
      l
        .order()
        .client()
        .value((c) => c.vip),
    );
    expect(rewritten(set, singleRowKey)).toBe(
      "first(client1.vip where client1.id = first(order2.clientId where order2.id = line0.orderId))",
    );
  });

  it("stays a semi-join where there may be several rows, or under a negation", () =>
    expectUnchanged(
      singleRowKey,
      clients.where((c) => c.orders().lines().exists()),
      lines.where((l) => clients.exists((c) => c.id.notIn(l.order().values((o) => o.clientId)))),
    ));
});

describe("a semi-join under exists", () => {
  it("commutes, through any number of references", () => {
    const set = clients.where((c) =>
      paid(c.orders())
        .lines()
        .where((l) => l.late)
        .notes()
        .exists(),
    );
    expect(rewritten(set, commuteSemiJoin)).toBe(
      "exists(order3 where order3.clientId = client0.id and order3.paid and " +
        "exists(line2 where line2.late and exists(note1 where note1.lineId = line2.id) and line2.orderId = order3.id))",
    );
  });

  it("stays under a count, a limit or a condition of its own on the outer row", () =>
    expectUnchanged(
      commuteSemiJoin,
      clients.where((c) => c.orders().lines().count().gt(1)),
      clients.where((c) => c.orders().limit(2).lines().exists()),
      clients.where((c) => c.orders().lines().offset(1).exists()),
      clients.where((c) =>
        c
          .orders()
          .lines()
          .exists((l) => l.late.eq(c.vip)),
      ),
    ));
});
