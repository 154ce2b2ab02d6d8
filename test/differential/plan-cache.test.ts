import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { expect, it, vi } from "vitest";
import { PlanCache } from "../../src/plan/plan-cache.js";
import { arbitrary } from "./generate/dice.js";
import { drawQuestion } from "./generate/question.js";
import { constant } from "./generate/types.js";
import { drawValue } from "./generate/values.js";
import { drawWorld } from "./generate/world.js";
import { allowances, STRATEGIES, verdict } from "./judge.js";
import { expected } from "./naive/answer.js";
import { openWorld } from "./open-world.js";
import { report } from "./report.js";

const WORLDS = Number(process.env.SETWISE_SHAPE_WORLDS ?? 8);
const [QUESTIONS, VARIANTS] = [15, 6];

/** The same question with other values of the same types. The digits of a rounding are part of its type. */
function varied(node, dice, pools) {
  if (Array.isArray(node)) return node.map((item) => varied(item, dice, pools));
  if (node?.constructor !== Object) return node;
  if (node.op === "constant") {
    if (node.value === null || dice.chance(0.3)) return node;
    const value = node.type.kind === "text" && dice.chance(0.1) ? "a\0" : drawValue(dice, node.type, pools);
    return isDeepStrictEqual(constant(value, node.type).type, node.type) ? { ...node, value } : node;
  }
  if (node.op === "round") return { ...node, args: [varied(node.args[0], dice, pools), node.args[1]] };
  const isFixed = (name: string) => ["type", "computed", "reference", "argument"].includes(name);
  return Object.fromEntries(
    Object.entries(node).map(([name, part]) => [name, isFixed(name) ? part : varied(part, dice, pools)]),
  );
}

it("gives a naive evaluator's answers when one shape is asked with other values", { timeout: 600_000 }, async () => {
  const get = vi.spyOn(PlanCache.prototype, "get");
  let changedOnHit = 0;
  for (let seed = 1; seed <= WORLDS; seed++) {
    const [world] = fc.sample(arbitrary(drawWorld), { seed, numRuns: 1 });
    const families = fc.sample(
      arbitrary((dice) => {
        const question = drawQuestion(dice, world);
        return [question, question, ...Array.from({ length: VARIANTS }, () => varied(question, dice, world.pools))];
      }),
      { seed, numRuns: QUESTIONS },
    );
    const opened = await openWorld(world);
    try {
      for (const [i, family] of families.entries()) {
        const strategy = STRATEGIES[i % STRATEGIES.length];
        const first = expected(family[0], world);
        for (const question of family) {
          const wanted = expected(question, world);
          if (wanted.undecided) continue;
          get.mockClear();
          const got = await opened.ask(question, strategy);
          const judged = verdict(question, wanted, got, strategy, {
            ...allowances(question, world),
            oneStatement: false,
          });
          if (judged.fault) expect.fail(report({ question, world, strategy, wanted, got, ...judged }));
          if (get.mock.results[0]?.value && !isDeepStrictEqual(wanted, first)) changedOnHit++;
        }
      }
    } finally {
      await opened.close();
    }
  }
  // Only an answer that the values changed could be stale, and only a known shape could show it.
  expect(changedOnHit).toBeGreaterThan(20);
});
