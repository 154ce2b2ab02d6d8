import { cp, mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { buildDeclarations, COMPILERS, configure, ROOT, tsc } from "../package/tools.js";
import { largeModel } from "./large-model.js";

const TYPOS = [
  'db.clients.select("nmae");',
  'db.clients.select("id", "nmae");',
  'db.clients.select("id").select("nmae");',
  "db.clients.select((c) => ({ name: c.nmae }));",
  'db.clients.where((c) => c.nmae.eq("a"));',
  "db.clients.orderBy((c) => c.nmae);",
  'db.clients.patch(1, { nmae: "a" });',
  'db.clients.updateAll({ nmae: "a" });',
  "db.clients.updateAll((c) => ({ nmae: c.name }));",
  "db.clients.updateAll((c) => ({ name: c.name, nmae: c.name }));",
];

let cases: string;
let large: string;
let typos: string;

beforeAll(async () => {
  const folder = await buildDeclarations();
  [cases, large] = [join(folder, "cases"), join(folder, "large")];
  await cp(join(ROOT, "test/types/cases"), cases, { recursive: true });
  await mkdir(large);
  await writeFile(join(large, "model.ts"), largeModel(200));
  await configure(cases, { noEmit: true, skipLibCheck: true, exactOptionalPropertyTypes: true });
  typos = join(folder, "typos");
  await mkdir(typos);
  await cp(join(cases, "model.ts"), join(typos, "model.ts"));
  await writeFile(join(typos, "typos.ts"), ['import { db } from "./model.js";', ...TYPOS].join("\n"));
  await configure(typos, { noEmit: true, skipLibCheck: true });
  await configure(large, { noEmit: true, skipLibCheck: true });
});

describe.each(COMPILERS)("%s", (compiler) => {
  test("every case infers its exact type, and every mistake fails to compile", async () => {
    expect(await tsc(compiler, cases)).toBe("");
  });

  test("the error for a misspelt column names it", async () => {
    const report = await tsc(compiler, typos).catch((error) => error.message);
    const errors = report.split(/^typos\.ts/m).slice(1);
    expect(errors).toEqual(TYPOS.map((_, i) => expect.stringMatching(new RegExp(`^\\(${i + 2},[^]*nmae`))));
  });

  test("a model of 200 tables takes under 300,000 instantiations", async () => {
    const report = await tsc(compiler, large, "--extendedDiagnostics");
    const instantiations = Number(/^Instantiations:\s+(\d+)$/m.exec(report)[1]);
    expect(instantiations).toBeGreaterThan(200);
    expect(instantiations).toBeLessThan(300_000);
  });
});
