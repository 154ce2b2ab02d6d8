import { federation, t, table } from "setwise";
import { expect } from "vitest";
import { column, failure, ids, ordered, rows } from "../support/answers.js";
import { onEveryRoute, onEveryStore } from "../support/routes.js";

const batches = [];
const name = (row) => ({ name: row.name });

class Authors extends table("a", "author", { id: t.int().id(), name: t.text() }) {
  books = this.many(Books, "authorId");
  backwards = this.derived(t.text(), name, async (batch) => {
    batches.push(batch);
    return batch.map(({ name }) => [...name].reverse().join(""));
  });
  failing = this.derived(t.text(), name, () => Promise.reject(new RangeError("no luck")));
  short = this.derived(t.text(), name, () => []);
  mistyped = this.derived(t.int(), name, (batch) => batch.map(() => "one"));
}
class Books extends table("b", "book", { id: t.int().id(), authorId: t.int() }) {
  author = this.one(Authors, "authorId");
  parity = this.derived(
    t.int(),
    (b) => ({ id: b.id, by: b.author().select("backwards") }),
    (batch) => batch.map(async ({ id, by }) => (id + by.backwards.length) % 2),
  );
}

class RankedAuthors extends Authors {
  books = this.many(ScoredBooks, "authorId");
  rank = this.computed((a) => a.books().sum((b) => b.score));
  unusable = this.computed(() => {
    throw new RangeError("evaluated");
  });
}
class ScoredBooks extends Books {
  author = this.one(RankedAuthors, "authorId");
  score = this.computed((b) => b.author().value((a) => a.rank));
}
const faulty = { authors: RankedAuthors, books: ScoredBooks };

const model = [
  { authors: Authors, books: Books },
  { authors: rows("id name", [1, "az"], [2, "bya"], [3, "cm"]), books: rows("id authorId", [1, 1], [2, 1], [3, 2]) },
] as const;
const each = onEveryStore(...model);

each("evaluates a field only when a question uses it", async ({ sources }) => {
  const db = federation({ sources, tables: faulty });
  batches.length = 0;
  expect(await db.authors.first()).toEqual({ id: 1, name: "az" });
  expect(await db.authors.select("id", "backwards").count()).toBe(3);
  expect(batches).toEqual([]);
  expect(() => db.authors.select("unusable")).toThrow("evaluated");
});

each("names the fields of a cycle", async ({ sources }) => {
  const db = federation({ sources, tables: faulty });
  const error = await failure(() => db.authors.select("rank").list());
  expect(error).toMatchObject({
    code: "invalid_model",
    message: expect.stringContaining("authors.rank → books.score → authors.rank"),
  });
});

each("derives a field in one batch, for the rows that survive", async ({ db }) => {
  batches.length = 0;
  expect(await db.authors.select("backwards").limit(2).list()).toEqual([{ backwards: "za" }, { backwards: "ayb" }]);
  expect(batches.map((batch) => batch.map(({ name }) => name).sort())).toEqual([["az", "bya"]]);
});

each("names a derived field that fails", async ({ db }) => {
  const ask = (field) => failure(() => db.authors.select(field).list());
  expect(await ask("failing")).toMatchObject({
    code: "compute_failed",
    table: "author",
    column: "failing",
    cause: { message: "no luck" },
  });
  expect(await ask("short")).toMatchObject({ code: "compute_failed", column: "short" });
  expect(await ask("mistyped")).toMatchObject({ code: "invalid_value", column: "mistyped" });
});

onEveryRoute(...model)(
  "filters, orders, groups and aggregates by derived fields",
  async ({ db }) => {
    expect(await ordered(db.authors.orderBy((a) => a.backwards).limit(2))).toEqual([2, 3]);
    expect(await ids(db.authors.where((a) => a.backwards.startsWith("z")).books())).toEqual([1, 2]);
    expect(await column(db.authors, (a) => a.books().sum((b) => b.parity))).toEqual([1, 0, 0]);
    const groups = db.books.groupBy(
      (b) => ({ id: b.parity }),
      (group) => ({ n: group.count() }),
    );
    expect(await column(groups, (g) => g.n)).toEqual([2, 1]);
  },
  { pushdown: [] },
);
