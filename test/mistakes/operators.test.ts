import { federation, sql, t, table, when } from "setwise";
import { memory } from "setwise/memory";
import { describe, expect, test } from "vitest";
import { loaders } from "../support/load.js";
import { open } from "../support/open.js";
import { BUILDS } from "./builds.js";
import { data, tables } from "./model.js";

const { db } = await open(tables, data, { a: "memory" });

/** A callback of `select`, and a spelling that its error must have. */
const MISTAKES = [
  ["(n) => ({ x: n.tenant.eq(1) && n.done.eq(true) })", ".and("],
  ["(n) => ({ x: n.done && n.tenant.eq(1) })", ".and("],
  ["(n) => ({ x: n.id.eq(1) || n.id.eq(2) })", ".or("],
  ["(n) => ({ x: n.memo || n.title })", ".coalesce("],
  ['(n) => ({ x: n.title || "none" })', ".coalesce("],
  ['(n) => ({ x: n.done ? "done" : "open" })', "when("],
  ["(n) => ({ x: n.done ? n.title : n.memo })", "when("],
  ['(n) => ({ x: n.memo ? n.memo.upper() : "none" })', "when("],
  ['(n) => ({ x: n.memo ?? "none" })', ".coalesce("],
  ["(n) => ({ x: n.memo ?? n.title })", ".coalesce("],
  ["(n) => ({ x: !n.done })", ".not()"],
  ["(n) => ({ x: !!n.memo })", ".not()"],
  ["(n) => ({ x: !n.id.eq(1) })", ".not()"],
  ['(n) => ({ x: !n.memo || n.memo.eq("") })', ".isNull()"],
  ["(n) => ({ x: n.id === 1 })", ".eq("],
  ["(n) => ({ x: 1 == n.id })", ".eq("],
  ["(n) => ({ x: n.id === outside.id })", ".eq("],
  ["(n) => ({ x: n.id === n.tenant })", ".eq("],
  ['(n) => ({ x: n.title !== "milk" })', ".ne("],
  ["(n) => ({ x: n.done === true })", ".eq("],
  ["(n) => ({ x: n.memo === null })", ".isNull()"],
  ["(n) => ({ x: n.memo != null })", ".isNotNull()"],
  ["(n) => ({ x: n.id < 2 })", ".lt("],
  ["(n) => ({ x: n.id + 1 })", ".add("],
  ["(n) => ({ x: n.id * 2 })", ".mul("],
  ["(n) => ({ x: -n.id })", ".mul(-1)"],
  ["(n) => ({ x: n.id % 2 })", "derived()"],
  // biome-ignore lint/suspicious/noTemplateCurlyInString: this is source code
  ["(n) => ({ x: `${n.title} and ${n.memo}` })", ".concat("],
  ["(n) => ({ x: n.title.length > 3 })", "Call it"],
  ["(n) => ({ x: !n.memo.isNull })", "Call it"],
  ["(n) => ({ x: Boolean(n.memo) })", /isNotNull|isNull/],
  ["(n) => ({ x: [1, 2].includes(n.id) })", ".in("],
  ["(n) => { if (n.done) return { x: n.id }; return { y: n.title }; }", "when("],
  ["(n) => { if (flag && !n.id.gt(1)) return { x: n.id }; return { y: n.title }; }", "when("],
  [
    '(n) => { switch (n.title) { case "a": return { x: 1 }; case "b": return { y: 2 }; default: return { z: 3 }; } }',
    "when(",
  ],
  ["(n) => ({ x: (!flag || n.id.eq(1)) && n.done })", ".and("],
  ["(n) => ({ x: flag && n.id.eq(1) && n.done })", ".and("],
  ["(n) => ({ x: (flag ? n.id.eq(1) : true) && n.done })", ".and("],
  ["(n) => ({ x: n.title.length ? n.id : n.memo })", "Call it"],
  ["(n) => ({ x: n.tags.length })", "count()"],
  ["(n) => ({ x: n.tags().value((tag) => tag.note.name) })", "value((row) => row.name)"],
  ["(n) => ({ x: JSON.stringify(n.title) })", "derived()"],
  ["function (n) { return { x: n.id.eq(1) && n.done }; }", ".and("],
  ["({ shape(n) { return { x: n.id.eq(1) && n.done }; } }).shape", ".and("],
  ["({ tenant, done: isDone }) => ({ x: isDone && tenant.eq(1) })", ".and("],
  ["(n) => { const { id } = n, one = id.eq(1); return { x: one && n.done, y: one }; }", ".and("],
  ["(n) => { let c = n.id.eq(1); if (flag) c = c && n.done; return { x: c }; }", ".and("],
  ["(n) => { let c = n.id.eq(1); for (const id of [2, 3]) c ||= n.id.eq(id); return { x: c }; }", ".or("],
  ["(n) => ({ x: (flag ? n.id : n.tenant).eq(1) && n.done })", ".and("],
  ['(n) => ({ x: n.loud.eq("MILK") && n.done })', ".and("],
  ["(n) => ({ x: n.tags().exists() && n.done })", ".and("],
  ["(n) => ({ x: n.tags().count() > 0 })", ".gt("],
  ["(n) => ({ x: n.tags().length > 0 })", "count()"],
  ['(n) => ({ x: n.tags() ? "some" : "none" })', "exists()"],
  ['(n) => ({ x: n.tags().named("shop").note().finished().exists() || n.done })', ".or("],
  ["(n) => ({ x: n.hasTags() && n.done })", ".and("],
  ["(n) => ({ x: n.tags().where((tag) => tag.id.eq(1) && tag.name.eq(n.title)) })", ".and("],
  ["(n) => ({ x: n.tags().where((tag) => n.done && tag.id.eq(1)) })", ".and("],
  ["(n) => ({ x: n.tags().where((tag) => tag[outside.column].eq(1) && n.done) })", ".and("],
];

/** Right code that looks like a mistake, and what it selects from the first note. */
const LOOKALIKES = [
  ["(n) => ({ x: flag ? n.id : n.tenant })", 1],
  ["(n) => ({ x: flag && n.id.eq(1) })", true],
  ["(n) => ({ x: (!flag && n.id.eq(2)) || n.id.eq(1) })", true],
  ["(n) => ({ x: (flag ? undefined : n.id) ?? n.title })", "milk"],
  ["(n) => ({ x: n.id.add(outside.id + 1).mul(flag ? 2 : -1) })", 6],
  ["(n) => ({ x: n.id.in([1, 2].filter((n) => n > 0 && n !== 2)) })", true],
  ["(n) => ({ x: n.id.in([{ id: 1 }].map((n) => n.id + 0)) })", true],
  ["(n) => { { const n = outside; if (!n.id) throw n; } return { x: n.id }; }", 1],
  ["(n) => { const row = n; n = outside; return { x: n.id === 1 ? row.id : row.title }; }", 1],
  ["(n) => { let v = n.id; v = outside.id; return { x: v + 1 }; }", 2],
  ["(n) => { let c; for (const id of [1, 2]) c = c ? c.or(n.id.eq(id)) : n.id.eq(id); return { x: c }; }", true],
  ["(n) => { let c = null; if (flag) c = n.done; return { x: c ?? n.id }; }", true],
  ["(n) => ({ x: [n.done, n.id.eq(1)].reduce((a, b) => (a ? a.and(b) : b), undefined) })", true],
  ["(n) => ({ x: [n.id, n.title].find((column) => column !== n.id) })", "milk"],
  ["(n) => { const key = flag ? n.id : n.title; return { x: key === n.id ? key : n.memo }; }", 1],
  ["(n) => ({ x: n.pageSize > 10 && n.isSmall() ? n.id : n.title })", 1],
  ["(n) => ({ x: n.settings.eq(1) && n.id })", 1],
  ["(n) => ({ x: n[outside.member].eq(1) && n.id })", 1],
  ["(n) => ({ x: n[outside.missing] ?? n.id })", 1],
  ["(n) => ({ x: n.missing ?? n.title })", "milk"],
  ["(n) => ({ x: n.title ?? n.name })", "milk"],
  ["(n) => ({ x: n.title || n.name })", "milk"],
  ["(n) => ({ x: n.title ? n.title : n.name })", "milk"],
  ["(n) => ({ x: n.memo ? n.memo.isNull() : n.id })", true],
  ["(n) => ({ x: n.memo && n.memo.isNull() })", true],
  ["(n) => ({ x: n.memo?.isNull() ?? n.id })", true],
  ["(n) => { const { memo } = n; return { x: memo?.isNull(), y: memo }; }", true],
  ["(n) => ({ ...(n.memo && { x: n.memo }) })", null],
  ["(n) => { if (!n.memo) return { y: n.id }; return { x: n.memo.isNull() }; }", true],
  ["(n) => { let c = n.done; if (n.memo && flag) c = c.and(n.memo.isNull()); return { x: c }; }", true],
  ["(n) => { let c = n.done; if (!n.memo || !flag) outside.id; else c = n.memo.isNull(); return { x: c }; }", true],
  ['(n) => ({ x: n.memo !== undefined && typeof n.memo === "object" && "memo" in n ? n.id : n.title })', 1],
  ["(n) => ({ x: n.tags ? n.tags().count() : n.id })", 1],
  ["(n) => ({ x: flag && n.memo && n.memo.isNull() })", true],
  ["(n) => { String(outside.id); if (!n.memo) throw n; return { x: n.memo.isNull() }; }", true],
  ["(n) => { if (!flag) { var c = n.title; } return { x: c ? c : n.id }; }", 1],
  ["(n) => ({ x: n.title.length() })", 4],
  ["(n) => ({ x: n.id.eq ? n.id : n.title })", 1],
  ["(n) => ({ x: n ? n.id : 0 })", 1],
  ['(n) => ({ x: when(n.done, "a && b", "!c") /* n.id && n.done */ })', "a && b"],
];

describe.each(Object.entries(BUILDS))("%s", (_, build) => {
  async function callbackOf(source) {
    const code = await build(`out.callback = ${source};`);
    const out = { callback: undefined };
    const outside = { id: 1, column: "id", member: "settings", missing: "missing" };
    new Function("out", "outside", "flag", "when", code)(out, outside, true, when);
    return out.callback;
  }

  test.each(MISTAKES)("refuses %s", async (source, spelling) => {
    const callback = await callbackOf(source);
    expect(() => db.notes.select(callback)).toThrow(expect.objectContaining({ code: "invalid_query" }));
    expect(() => db.notes.select(callback)).toThrow(/^A callback uses JavaScript's/);
    expect(() => db.notes.select(callback)).toThrow(spelling);
  });

  test.each(LOOKALIKES)("runs %s", async (source, value) => {
    expect((await db.notes.select(await callbackOf(source)).first()).x).toBe(value);
  });
});

// Built from text, since the test of false alarms reads every callback that is written in this file.
const wrong = new Function("return (n) => n.tenant.eq(1) && n.done.eq(true)")();
const shape = new Function("return (n) => ({ done: !n.done })")();

test("every place that takes a callback checks it", async () => {
  const selection = db.notes.select("tenant", "done");
  for (const set of [db.notes, selection])
    for (const method of ["where", "orderBy", "count", "exists", "sum", "avg", "min", "max", "value", "values"])
      expect(() => set[method](wrong), method).toThrow(".and(");
  expect(() => db.notes.groupBy(shape)).toThrow(".not()");
  const totals = new Function("return (group) => ({ n: group.count() + 1 })")();
  expect(() => db.notes.groupBy((n) => ({ tenant: n.tenant }), totals)).toThrow(".add(");

  const columns = { id: t.int().id(), tenant: t.int(), done: t.boolean() };
  class Fields extends table("a", "note", columns) {
    both = this.computed(wrong);
    open = this.derived(t.boolean(), shape, (rows) => rows.map(() => true));
  }
  const sources = { a: memory({}) };
  const { notes } = federation({ sources, tables: { notes: Fields } });
  expect(() => notes.select("both")).toThrow(".and(");
  expect(() => notes.select("open")).toThrow(".not()");
  const Guarded = table("a", "note", columns, { extensions: [{ name: "mine", condition: wrong }] });
  expect(() => federation({ sources, tables: { notes: Guarded } })).toThrow(".and(");
});

test("a tagged template, a bound function and a private field are no mistakes", () => {
  expect(db.notes.select((n) => ({ x: sql`${n.id} + 1`.as(t.int()) }))).toBeDefined();
  expect(db.notes.where(((id, n) => n.id.eq(id + 1)).bind(undefined, 1))).toBeDefined();
  class Finder {
    #id = 1;
    find = () => db.notes.where((n) => n.id.eq(this.#id + 1)).value((n) => n.title);
  }
  return expect(new Finder().find()).resolves.toBe("eggs");
});

test("an operator that a helper hides still fails if it needs a value", () => {
  const isBig = (value) => value > 1;
  expect(() => db.notes.select((n) => ({ x: isBig(n.id) }))).toThrow("An expression has no value in JavaScript");
});

test.each(Object.keys(loaders))("nothing is written in %s", async (store) => {
  const { db, events } = await open(tables, data, { a: store });
  expect(() => db.notes.where(wrong).deleteAll()).toThrow(".and(");
  await expect(db.notes.updateAll(shape)).rejects.toThrow(".not()");
  await expect(db.notes.deleteAll({ where: { id: 1 } })).rejects.toMatchObject({ code: "invalid_query" });
  expect(events).toEqual([]);
  expect(await db.notes.orderBy((n) => n.id).list()).toEqual(data.notes);
});
