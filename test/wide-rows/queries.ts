import { deepStrictEqual, ok } from "node:assert";
import { sql } from "setwise";
import { toCsv } from "setwise/csv";
import { type Data, DOCS_PER_OWNER, docOf, KINDS, ownerOf, titleOf } from "./data.js";

// Each query asserts its own answer, in the child process, so that no wide value has to leave that.

export interface Context {
  readonly db;
  readonly data: Data;
  /** The id that the body of this document starts with. */
  readonly bodyId: (id: number) => number;
  /** Fails if more is alive, on the heap and off it, than the heap may hold. */
  readonly checkMemory: () => void;
}

const ids = (count: number) => Array.from({ length: count }, (_, i) => i + 1);
const isWhole = ({ data, bodyId }: Context, id: number, body: unknown) => KINDS[data.kind].idIn(body) === bodyId(id);
const scoreOf = (doc) => doc.owner().value((o) => o.score);
const bodyOf = (docs) => docs.value((d) => d.body);
const byScore = (docs) => docs.orderBy((d) => scoreOf(d).desc());
const withBody = (notes) => notes.select((n) => ({ id: n.id, body: bodyOf(n.doc()) }));
const grouped = (docs, keys, results) => docs.groupBy(keys, results).stream();

/** Reads a stream that must give each id up to `count` once, in a row that passes `isRight`. */
async function drain(context: Context, rows, isRight, count = context.data.rows) {
  const seen = new Set();
  for await (const row of rows) {
    ok(isRight(row) && !seen.has(row.id), `Row ${row.id} is wrong.`);
    seen.add(row.id);
    // A whole answer is the caller's to hold, and one of bytes may be larger than the heap.
    if (!Array.isArray(rows) && seen.size === Math.ceil(count * 0.9)) context.checkMemory();
  }
  deepStrictEqual(seen.size, count);
}

const drainBodies = (context: Context, rows) => drain(context, rows, ({ id, body }) => isWhole(context, id, body));

/** These must give their answers. */
export const ANSWERED = {
  stream: (c: Context) => drainBodies(c, c.db.docs.stream()),
  "cached stream": (c: Context) => drainBodies(c, withBody(c.db.notes).cached({ ttl: 60_000 }).stream()),
  async pages(c: Context) {
    async function* rows() {
      const size = Math.ceil(2 ** 22 / c.data.width);
      const last = c.db.docs.where((d) => d.id.gt(c.data.rows - 3 * size));
      for (let page = await last.page({ size }); ; page = await last.page({ size, after: page.next })) {
        yield* page.rows;
        if (!page.next) return;
      }
    }
    await drain(c, rows(), ({ id, body }) => isWhole(c, id, body), 3 * Math.ceil(2 ** 22 / c.data.width));
  },
  async "filter by a remote field"(c: Context) {
    // It reads a column of each side, so it can run only as a look-up.
    const last = c.db.docs.where((d) =>
      scoreOf(d)
        .add(d.id)
        .gte(ownerOf(c.data.rows) + c.data.rows),
    );
    deepStrictEqual(
      (await last.list()).map(({ id, body }) => [id, isWhole(c, id, body)]),
      [[c.data.rows, true]],
    );
  },
  async "filter by a remote field, by cost"(c: Context) {
    const rows = c.db.docs.where((d) => scoreOf(d).gt(0)).stream();
    await drainBodies(c, rows);
  },
  async "top 10 by a remote field"(c: Context) {
    for (const docs of [c.db.docs, c.db.docs.using("fetch")]) {
      const top = await byScore(docs).limit(10).list();
      deepStrictEqual(
        top.map(({ ownerId }) => ownerId),
        ids(10).map((n) => ownerOf(c.data.rows + 1 - n)),
      );
      ok(top.every(({ id, body }) => isWhole(c, id, body)));
    }
  },
  "to-one field": (c: Context) => drainBodies(c, withBody(c.db.notes).stream()),
  "to-one field, by fetch": (c: Context) => drainBodies(c, withBody(c.db.notes.using("fetch")).stream()),
  "to-one field after a sort": (c: Context) => drainBodies(c, withBody(c.db.notes.orderBy((n) => n.rank)).stream()),
  "to-one field that all rows share"(c: Context) {
    const rows = c.db.notes.select((n) => ({ id: n.id, body: bodyOf(n.last()) })).stream();
    return drain(c, rows, ({ body }) => isWhole(c, c.data.rows, body));
  },
  "to-many field"(c: Context) {
    const rows = c.db.owners.select((o) => ({ id: o.id, docs: o.docs() })).stream();
    const isRight = ({ id, docs }) =>
      docs.length === DOCS_PER_OWNER && docs.every((doc) => doc.ownerId === id && isWhole(c, doc.id, doc.body));
    return drain(c, rows, isRight, ownerOf(c.data.rows));
  },
  "nested look-ups"(c: Context) {
    const first = (n) =>
      n
        .doc()
        .owner()
        .docs()
        .select((d) => ({ id: d.id, body: d.body }));
    const rows = c.db.notes.select((n) => ({ id: n.id, docs: first(n) })).stream();
    const isRight = ({ id, docs }) =>
      docs.length === DOCS_PER_OWNER && docs.every((d) => ownerOf(d.id) === ownerOf(id) && isWhole(c, d.id, d.body));
    return drain(c, rows, isRight);
  },
  traversal: (c: Context) => drainBodies(c, c.db.owners.docs().stream()),
  async "derived field"(c: Context) {
    const sum = ids(c.data.rows).reduce((total, id) => total + c.bodyId(id), 0);
    deepStrictEqual(await c.db.docs.sum((d) => d.bodyId), sum);
  },
  async "narrow text of wide rows"(c: Context) {
    const titles = await c.db.docs.select("id", "title").list();
    c.checkMemory();
    deepStrictEqual(titles.filter(({ id, title }) => title === titleOf(id)).length, c.data.rows);
  },
  async "CSV export"(c: Context) {
    let lines = 0;
    for await (const piece of toCsv(c.db.docs)) lines += piece.split("\r\n").length - 1;
    deepStrictEqual(lines, c.data.rows + 1);
  },
};

/** These need all the wide values at once, so they may end with `limit_exceeded`. */
export const MAY_REFUSE = {
  list: async (c: Context) => drainBodies(c, await c.db.docs.list()),
  "cached list": async (c: Context) => drainBodies(c, await c.db.docs.cached({ ttl: 60_000 }).list()),
  "one large page": async (c: Context) => drainBodies(c, (await c.db.docs.page({ size: c.data.rows })).rows),
  sort: (c: Context) => drainBodies(c, byScore(c.db.docs).stream()),
  async "all rows related to one"(c: Context) {
    const { all } = await c.db.notes.select((n) => ({ all: c.db.docs.where((d) => d.id.gte(n.id)) })).get(1);
    await drainBodies(c, all);
  },
};

/** The same, for kinds that can be compared. */
export const MAY_REFUSE_TEXT = {
  "group by wide keys": (c: Context) =>
    drainBodies(
      c,
      grouped(
        c.db.docs,
        (d) => ({ id: d.id, body: d.body, score: scoreOf(d) }),
        (all) => ({ n: all.count() }),
      ),
    ),
  "group with wide results": (c: Context) =>
    drainBodies(
      c,
      grouped(
        c.db.docs,
        (d) => ({ id: d.id }),
        (all) => ({ body: all.max((d) => d.body) }),
      ),
    ),
  async "wide keys"(c: Context) {
    const bodies = c.db.docs.values((d) => d.body);
    deepStrictEqual(await c.db.notes.where((n) => n.text.in(bodies)).count(), 0);
  },
};

export const SQL_ONLY = {
  "stream of SQL": (c: Context) => drain(c, c.db.sql("wide").stream(sql`SELECT * FROM doc`), ({ body }) => body),
};

/** Each fills the table of copies from empty. */
export const WRITES = {
  async insertFrom(c: Context) {
    deepStrictEqual(await c.db.copies.insertFrom(c.db.docs), c.data.rows);
    await drainBodies(c, c.db.copies.stream());
  },
  async map(c: Context) {
    await withoutBodies(c);
    deepStrictEqual(await c.db.copies.map(({ id }) => ({ body: docOf(c.data, id).body })), c.data.rows);
    const retitle = ({ id, body }) => ({ title: isWhole(c, id, body) ? "whole" : "broken" });
    deepStrictEqual(await c.db.copies.map(retitle), c.data.rows);
    deepStrictEqual(await c.db.copies.where((d) => d.title.eq("whole")).count(), c.data.rows);
  },
};

export const WRITES_THAT_MAY_REFUSE = {
  async "updateAll through a remote field"(c: Context) {
    await withoutBodies(c);
    deepStrictEqual(await c.db.copies.updateAll((d) => ({ body: bodyOf(d.note().doc()) })), c.data.rows);
    await drainBodies(c, c.db.copies.stream());
  },
};

function withoutBodies({ db, data }: Context) {
  return db.copies.insertMany(ids(data.rows).map((id) => ({ id, ownerId: 0, title: "", body: null })));
}
