import { federation, softDelete, t, table } from "setwise";
import { beforeAll, describe, expect, it } from "vitest";
import { loweringTo } from "../../src/sql/compiler/lower-case.js";
import { withPlans } from "../support/store-plans.js";

const ROWS = 3000;
const NAMES = [
  "Mike",
  "MI\u212aE",
  "mıke",
  "MİKE",
  "Émile",
  "éMILE",
  "ǅep",
  "Ǆep",
  "STRAẞE",
  "ΟΔΟΣ",
  "οδοσ",
  "Ivan",
  "ivan",
];
const SCAN = /Seq Scan on|^SCAN t0$/m;

it("knows every character that becomes another in lower case", () => {
  const missed = [];
  for (let code = 0; code < 0x20000; code++) {
    const char = String.fromCodePoint(code);
    const lower = char.toLowerCase();
    if (lower !== char && !loweringTo(lower).includes(char)) missed.push(char);
  }
  expect(missed).toEqual([]);
});

describe.each(["postgres", "sqlite"])("on %s", (store) => {
  let context: Awaited<ReturnType<typeof withPlans>>;
  beforeAll(async () => {
    context = await withPlans(store);
  });

  const open = (name: string, columns, options?) =>
    federation({
      sources: { s: context.source },
      tables: { rows: table("s", name, { id: t.int().id(), ...columns }, options) },
    }).rows;

  it("a partial index serves soft delete, isNull and isNotNull", async () => {
    const { run, numbers, lastPlan } = context;
    await run("CREATE TABLE post (id integer PRIMARY KEY, author integer, deleted_at timestamp, note varchar(9))");
    await run(`INSERT INTO post SELECT i, i % 100, NULL, 'note' FROM ${numbers(ROWS)}`);
    await run("UPDATE post SET deleted_at = '2031-01-01 00:00:00' WHERE id > 200");
    await run("UPDATE post SET note = NULL WHERE id < 3");
    await run("CREATE INDEX live ON post (author) WHERE deleted_at IS NULL");
    await run("CREATE INDEX bare ON post (author) WHERE note IS NULL");
    await run("ANALYZE post");
    const columns = { author: t.int(), deletedAt: t.timestamp("deleted_at").nullable(), note: t.text().nullable() };
    const byAuthor = (options?) => open("post", columns, options).where((row) => row.author.eq(1));

    expect(await byAuthor({ extensions: [softDelete("deletedAt")] }).count()).toBe(2);
    expect(await lastPlan()).toMatch(/\blive\b/);
    expect(
      await byAuthor()
        .where((row) => row.note.isNull())
        .count(),
    ).toBe(1);
    expect(await lastPlan()).toMatch(/\bbare\b/);
    await run("CREATE INDEX gone ON post (author) WHERE deleted_at IS NOT NULL");
    expect(
      await byAuthor()
        .where((row) => row.deletedAt.isNotNull())
        .count(),
    ).toBe(28);
    expect(await lastPlan()).toMatch(/\bgone\b/);
  });

  /** A column's type, the index, and the texts that it cannot serve besides those with a sigma or a mark. */
  const LOWERED = {
    postgres: [
      ["text", "lower(name)", []],
      ['varchar(20) COLLATE "C"', "lower(name)", []],
      ['text COLLATE "en-x-icu"', "lower(name)", []],
      ['text COLLATE "tr-x-icu"', "lower(name)", ["mike", "émile", "ivan"]],
    ],
    sqlite: [
      ["TEXT", "lower(name)", []],
      ["TEXT COLLATE NOCASE", "lower(name)", []],
    ],
  }[store].map(([type, index, unserved], i) => ({ type, index, unserved, name: `person${i}` }));

  async function people(name: string, type: string, index: string) {
    const { run, numbers } = context;
    await run(`CREATE TABLE ${name} (id integer PRIMARY KEY, name ${type})`);
    await run(`INSERT INTO ${name} SELECT i + 100, 'Name' || i FROM ${numbers(ROWS)}`);
    await run(`INSERT INTO ${name} VALUES (99, NULL), ${NAMES.map((each, id) => `(${id}, '${each}')`)}`);
    await run(`CREATE INDEX ${name}_lower ON ${name} (${index})`);
    await run(`ANALYZE ${name}`);
    return open(name, { name: t.text().nullable() }).orderBy((row) => row.id);
  }

  it.each(LOWERED)(
    "an index on $index of $type serves lower() and loses no row",
    async ({ name, type, index, unserved }) => {
      const rows = await people(name, type, index);
      for (const wanted of new Set(NAMES.map((each) => each.toLowerCase()))) {
        const expected = NAMES.filter((each) => each.toLowerCase() === wanted);
        for (const test of [(row) => row.name.lower().eq(wanted), (row) => row.name.lower().in([wanted, "none"])]) {
          expect((await rows.where(test).list()).map((row) => row.name)).toEqual(expected);
          if (!/[σς\p{M}]/u.test(wanted) && !unserved.includes(wanted))
            expect(await context.lastPlan(), wanted).toContain(`${name}_lower`);
          expect(await rows.where((row) => test(row).not()).count()).toBe(ROWS + NAMES.length - expected.length);
        }
      }
    },
  );

  it.runIf(store === "postgres")("an index in ICU's root locale serves lower() for any text", async () => {
    const rows = await people("anyone", "text", '(lower(name COLLATE "und-x-icu") COLLATE "default")');
    for (const wanted of ["οδος", "name5"]) {
      expect(await rows.where((row) => row.name.lower().eq(wanted)).count()).toBe(1);
      expect(await context.lastPlan()).not.toMatch(SCAN);
    }
  });

  it.runIf(store === "postgres")("a composite value whose fields are null is not null as text", async () => {
    await context.run("CREATE TYPE pair AS (a int, b int); CREATE TABLE paired (id int PRIMARY KEY, pair pair)");
    await context.run("INSERT INTO paired VALUES (1, ROW(NULL, NULL)), (2, NULL)");
    const rows = open("paired", { pair: t.text().nullable() });
    expect(await rows.where((row) => row.pair.isNull()).list()).toEqual([{ id: 2, pair: null }]);
  });
});
