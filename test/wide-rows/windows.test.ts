import { federation, t, table } from "setwise";
import { memory } from "setwise/memory";
import { describe, expect, it } from "vitest";
import { failure, range } from "../support/answers.js";

// How many statements and batches rows of each width take. The memory store shares text, so these need little heap.

const MB = 2 ** 20;
const WIDE = "x".repeat(50_000);

class Docs extends table("b", "doc", { id: t.int().id(), noteId: t.int(), body: t.text() }) {}
class Notes extends table("a", "note", { id: t.int().id(), docId: t.int(), text: t.text() }) {
  doc = this.one(Docs, { from: "docId", to: "id" });
  docs = this.many(Docs, { from: "id", to: "noteId" });
  rank = this.derived(
    t.int(),
    (n) => ({ id: n.id }),
    (rows) => rows.map(({ id }) => -id),
  );
}

function open(limit: number | undefined, note: object[], doc: object[] = []) {
  const statements = { a: 0, b: 0 };
  const db = federation({
    sources: { a: memory({ note }), b: memory({ doc }) },
    tables: { notes: Notes, docs: Docs },
    limits: { memory: limit },
    onQuery: ({ source }) => void statements[source]++,
  });
  return { db, statements };
}

const notes = (count: number, docId = (id: number) => id) => range(count, (id) => ({ id, docId: docId(id), text: "" }));
const docs = (count: number, body: string) => range(count, (id) => ({ id, noteId: Math.ceil(id / 2), body }));
const bodies = (set) => set.select((n) => ({ id: n.id, body: n.doc().value((d) => d.body) })).list();

describe.each(["bridge", "fetch"] as const)("a look-up by %s", (strategy) => {
  it("takes one statement for a window of narrow rows", async () => {
    const { db, statements } = open(32 * MB, notes(50_000), docs(50_000, "short"));
    expect(await bodies(db.notes.using(strategy))).toHaveLength(50_000);
    expect(statements).toEqual({ a: 1, b: 1 });
  });

  it("takes one statement for many rows that share a few wide ones", async () => {
    const shared = notes(5000, (id) => 1 + (id % 10));
    const { db, statements } = open(4 * MB, shared, docs(10, WIDE));
    expect((await bodies(db.notes.using(strategy))).filter(({ body }) => body === WIDE)).toHaveLength(5000);
    expect(statements.b).toBe(1);
  });

  it.each([
    ["wide", WIDE, 300],
    ["narrow", "short", 20_000],
  ])("answers in parts, and in order, if %s related rows do not fit", async (_, body, count) => {
    const docId = (id: number) => 1 + ((id * 7) % (count / 2));
    const { db, statements } = open(8 * MB, notes(count, docId), docs(2 * count, body));
    const found = await db.notes
      .using(strategy)
      .select((n) => ({ doc: n.doc(), docs: n.docs().orderBy((d) => d.id.desc()) }))
      .list();
    expect(found.map(({ doc, docs }) => [doc.id, ...docs.map(({ id }) => id)])).toEqual(
      range(count, (id) => [docId(id), 2 * id, 2 * id - 1]),
    );
    expect(statements.b).toBeGreaterThan(2);
    expect(statements.b).toBeLessThan(count / 2);
  });
});

it("counts a wide row wherever it stands among narrow ones", async () => {
  for (const place of range(8, (n) => n - 1)) {
    const rows = range(50, (id) => ({ id, docId: 1, text: id === 20 + place ? "x".repeat(MB) : "" }));
    const sorted = open(MB, rows).db.notes.orderBy((n) => n.rank);
    expect((await failure(() => sorted.list())).code).toBe("limit_exceeded");
  }
});

it("counts the values that min and max keep for each group", async () => {
  const { db } = open(4 * MB, [], docs(200, WIDE));
  const groups = db.docs.groupBy(
    (d) => ({ id: d.id }),
    (all) => ({ body: all.max((d) => d.body) }),
  );
  expect((await failure(() => groups.list())).message).toMatch(/^The memory of a group/);
});

it("gives a derived field fewer rows at a time once its results prove wide", async () => {
  const calls: number[] = [];
  class Padded extends table("a", "note", { id: t.int().id() }) {
    body = this.derived(
      t.text(),
      (n) => ({ id: n.id }),
      (rows) => {
        calls.push(rows.length);
        return rows.map(() => WIDE);
      },
    );
  }
  const sources = { a: memory({ note: notes(2148) }) };
  const db = federation({ sources, tables: { notes: Padded }, limits: { memory: 8 * MB } });
  expect(await db.notes.select("body").list()).toHaveLength(2148);
  expect(calls[0]).toBe(2048);
  expect(Math.max(...calls.slice(1)) * WIDE.length).toBeLessThan(MB);
});

it.each([
  ["narrow", "short", 1],
  ["wide", WIDE, 10],
])("writes %s rows in batches by their bytes", async (_, text, batches) => {
  const { db } = open(8 * MB, []);
  const rows = range(110, (id) => ({ id, docId: id, text }));
  const progress: number[] = [];
  expect(await db.notes.insertMany(rows.values(), { onProgress: (count) => void progress.push(count) })).toBe(110);
  expect(progress).toHaveLength(batches);
  const seen: number[] = [];
  const negate = ({ id }) => {
    seen.push(id);
    return { docId: -id };
  };
  expect(await db.notes.map(negate)).toBe(110);
  expect(seen).toEqual(rows.map(({ id }) => id));
  expect(await db.notes.sum((n) => n.docId.add(n.id))).toBe(0);
});
