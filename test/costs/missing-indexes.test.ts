import { federation, t, table } from "setwise";
import { memory } from "setwise/memory";
import { mongo } from "setwise/mongo";
import { describe, expect, it } from "vitest";
import { mongoClient, newMongoDatabase } from "../support/connections.js";
import { SQL_STORES } from "../support/sql.js";
import { withPlans } from "../support/store-plans.js";

const ROWS = 30_000;
const rows = () => Array.from({ length: ROWS }, (_, i) => ({ id: i + 1, owner_id: i % 1000, score: i }));

class Items extends table("s", "item", { id: t.int().id(), ownerId: t.int("owner_id"), score: t.int() }) {}
class Owners extends table("m", "owner", { id: t.int().id() }) {
  items = this.many(Items, "ownerId");
}

/** A new federation reads the statistics anew. */
const open = (s) =>
  federation({ sources: { s, m: memory({ owner: [{ id: 7 }] }) }, tables: { items: Items, owners: Owners } });

async function filled(store: string) {
  if (store === "mongo") {
    const database = newMongoDatabase();
    const collection = database.collection("item");
    await collection.insertMany(rows().map(({ id, ...rest }) => ({ _id: id, ...rest })));
    return {
      source: mongo(mongoClient(), { database: database.databaseName }),
      index: (name, partial) =>
        collection.createIndex({ [name]: 1 }, partial ? { partialFilterExpression: { [name]: { $gt: 0 } } } : {}),
    };
  }
  const { source, run, numbers } = await withPlans(store);
  await run("CREATE TABLE item (id integer PRIMARY KEY, owner_id integer, score integer)");
  await run(`INSERT INTO item SELECT i, i % 1000, i FROM ${numbers(ROWS)}`);
  await run(store === "mysql" ? "ANALYZE TABLE item" : "ANALYZE item");
  const index = (name, partial) =>
    run(`CREATE INDEX by_${name} ON item (${name})${partial && store !== "mysql" ? ` WHERE ${name} > 0` : ""}`);
  return { source, index };
}

const QUERIES = {
  equality: ({ items }) => items.where((i) => i.ownerId.eq(7)),
  bridge: ({ owners }) => owners.items().using("bridge"),
  subquery: ({ items }) =>
    items
      .using("pushdown")
      .withId(1)
      .select((i) => ({ n: items.where((other) => other.ownerId.eq(i.score)).count() })),
  top: ({ items }) => items.orderBy((i) => i.score.desc()).limit(3),
  range: ({ items }) => items.where((i) => i.score.between(1, 9)),
  both: (db) => QUERIES.top({ items: QUERIES.equality(db) }),
  whole: ({ items }) => items.orderBy((i) => i.score),
  first: ({ items }) => items.limit(3),
  byId: ({ items }) => items.where((i) => i.id.eq(1).and(i.ownerId.eq(1))),
  most: ({ items }) => items.where((i) => i.score.gt(1).and(i.ownerId.ne(7))),
};

/** The index that each query is told of, if any. */
async function advice(source): Promise<Record<string, string>> {
  const db = open(source);
  const found = {};
  for (const [name, query] of Object.entries(QUERIES)) {
    const text = String(await query(db).explain());
    const index = /warning: "item" is scanned, and has about [\d,]+ rows; an index on \((.*)\) would help/.exec(text);
    if (index) found[name] = index[1];
  }
  return found;
}

describe.each([...SQL_STORES, "mongo"])("explain on %s", (store) => {
  it("names the index that a large table lacks, until it is made", async () => {
    const { source, index } = await filled(store);
    const byScore = { top: '"score"', range: '"score"' };
    const owner = '"owner_id"';
    expect(await advice(source)).toEqual({
      ...{ equality: owner, bridge: owner, subquery: owner, both: '"owner_id", "score"' },
      ...byScore,
    });
    expect((await QUERIES.equality(open(source)).explain()).root.warnings).toHaveLength(1);
    await index("owner_id", true);
    expect(await advice(source)).toEqual(byScore);
    await index("score", false);
    expect(await advice(source)).toEqual({});
  });
});

it("says nothing of a store that has no indexes to make", async () => {
  const plan = await QUERIES.both(open(memory({ item: rows() }))).explain();
  expect(String(plan)).not.toContain("warning");
});
