import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { t, table } from "setwise";
import { checkAdapter } from "setwise/testing";
import { describe, expect, test } from "vitest";
import { newProject, ROOT, tsc } from "../package/tools.js";
import { arrays } from "./adapter.js";
import { open, setsOf } from "./program.js";
import { FOR_EVER, sharedTier, shown } from "./stored.js";
import { flagsIn, namesIn } from "./surface.js";

const fixtures = new URL("fixtures/", import.meta.url);
const built = await newProject();
await tsc("typescript", ROOT, "-p", "tsconfig.build.json", "--outDir", join(built, "dist"));

describe.each(readdirSync(fixtures))("release %s", (file) => {
  const released = JSON.parse(readFileSync(new URL(file, fixtures), "utf8"));

  test.each(Object.keys(released.sets))("a cursor still gives the rest of its set: %s", async (name) => {
    const { cursor, rest } = released.sets[name];
    const { rows } = await setsOf(open().db)[name].page({ size: 100, after: cursor });
    expect(rows).not.toEqual([]);
    expect(shown(rows)).toBe(rest);
  });

  test.each(Object.keys(released.sets))("cache entries still answer, with no statement: %s", async (name) => {
    const { db, reads } = open(sharedTier({ ...released.entries }));
    expect(shown(await setsOf(db)[name].cached(FOR_EVER).list())).toBe(released.sets[name].all);
    expect(reads()).toBe(0);
    await db.close();
  });

  test("every export, member and number of arguments is still there", () => {
    const names = new Set(namesIn(built));
    expect(released.names.filter((name) => !names.has(name))).toEqual([]);
  });

  test("every flag of the command is still there", () => {
    expect(flagsIn(built)).toEqual(expect.arrayContaining(released.flags));
  });

  test("sets have no new member, which could clash with a model's own", () => {
    const members = [];
    let object = new (table("a", "b", { id: t.int() }))();
    for (; object !== Object.prototype; object = Object.getPrototypeOf(object))
      members.push(...Object.getOwnPropertyNames(object).filter((name) => name !== "constructor"));
    expect(members).toContain("where");
    expect(members.filter((name) => !released.names.includes(`setwise DataSet.${name}`))).toEqual([]);
  });
});

test("an adapter for the first release passes the conformance suite, and meets nothing that it does not know", async () => {
  const passed = await checkAdapter((tables) =>
    arrays(Object.fromEntries(tables.map(({ name, rows }) => [name, rows]))),
  );
  expect(passed.length).toBeGreaterThan(300);
});
