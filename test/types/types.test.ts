import { cp, mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { buildDeclarations, COMPILERS, configure, ROOT, tsc } from "../package/tools.js";
import { largeModel } from "./large-model.js";

let cases: string;
let large: string;

beforeAll(async () => {
  const folder = await buildDeclarations();
  [cases, large] = [join(folder, "cases"), join(folder, "large")];
  await cp(join(ROOT, "test/types/cases"), cases, { recursive: true });
  await mkdir(large);
  await writeFile(join(large, "model.ts"), largeModel(200));
  await configure(cases, { noEmit: true, skipLibCheck: true, exactOptionalPropertyTypes: true });
  await configure(large, { noEmit: true, skipLibCheck: true });
});

describe.each(COMPILERS)("%s", (compiler) => {
  test("every case infers its exact type, and every mistake fails to compile", async () => {
    expect(await tsc(compiler, cases)).toBe("");
  });

  test("a model of 200 tables takes under 300,000 instantiations", async () => {
    const report = await tsc(compiler, large, "--extendedDiagnostics");
    const instantiations = Number(/^Instantiations:\s+(\d+)$/m.exec(report)[1]);
    expect(instantiations).toBeGreaterThan(200);
    expect(instantiations).toBeLessThan(300_000);
  });
});
