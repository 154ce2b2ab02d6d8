import { expect, it } from "vitest";
import { checkSequence, WRITES_PER_WORLD } from "./writes/check-sequence.js";

// `npm run differential -- --writes` sets these. Each world takes the next seed.
const { SETWISE_DIFFERENTIAL_CASES, SETWISE_DIFFERENTIAL_SEED } = process.env;
const cases = Number(SETWISE_DIFFERENTIAL_CASES ?? 500);
const firstSeed = Number(SETWISE_DIFFERENTIAL_SEED ?? 1);
const METHODS = ["insert", "insertMany", "replace", "patch", "save", "updateAll", "map", "delete", "deleteAll"];

it(`leaves the stores as a naive model says, through ${cases} writes`, {
  timeout: 120_000 + cases * 1000,
}, async () => {
  const counts = {};
  const count = (name: string) => {
    counts[name] = (counts[name] ?? 0) + 1;
  };
  const failures = [];
  for (let done = 0, seed = firstSeed; done < cases && failures.length < 8; done += WRITES_PER_WORLD, seed++) {
    const failure = await checkSequence(seed, Math.min(WRITES_PER_WORLD, cases - done), count);
    if (failure)
      failures.push(`npm run differential -- --writes --cases ${WRITES_PER_WORLD} --seed ${seed}\n${failure}`);
  }
  if (SETWISE_DIFFERENTIAL_CASES) process.stdout.write(`${JSON.stringify(counts)}\n`);
  if (failures.length > 0) expect.fail(failures.join("\n\n"));
  expect(counts.writes).toBe(cases);

  // The generator must not drift towards writes that prove nothing.
  if (cases < 500) return;
  expect(counts.changed / cases).toBeGreaterThan(0.45);
  expect((counts.excused ?? 0) / cases).toBeLessThan(0.05);
  expect([...METHODS, "outside_set", "conflict", "not_found"].filter((name) => !counts[name])).toEqual([]);
});
