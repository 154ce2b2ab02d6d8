import fc from "fast-check";
import { arbitrary } from "./generate/dice.js";
import { drawQuestion } from "./generate/question.js";
import { simpler } from "./generate/simpler.js";
import { drawWorld } from "./generate/world.js";
import { allowances, STRATEGIES, verdict } from "./judge.js";
import { expected } from "./naive/answer.js";
import { openWorld } from "./open-world.js";
import { report } from "./report.js";

export const CASES_PER_WORLD = 50;

const isEmpty = ({ value }) =>
  [value].flat(2).every((item) => item === null || item === undefined || item === 0 || item === false);

/** Asks one world its questions, and counts what happens with `count(name)`. Gives the report of a failure, shrunk. */
export async function checkWorld(seed: number, cases: number, count: (name: string) => void) {
  const [world] = fc.sample(arbitrary(drawWorld), { seed, numRuns: 1 });
  const opened = await openWorld(world);
  let failure: Parameters<typeof report>[0] | undefined;

  async function check(question) {
    const wanted = expected(question, world);
    const allowed = allowances(question, world);
    const outcomes = await Promise.all(STRATEGIES.map((strategy) => opened.ask(question, strategy)));
    // A statement that an earlier question abandoned may be reported during this one.
    if (allowed.oneStatement && outcomes[0].statements.length > 1)
      outcomes[0] = await opened.ask(question, STRATEGIES[0]);
    const verdicts = outcomes.map((got, i) => verdict(question, wanted, got, STRATEGIES[i], allowed));
    const i = verdicts.findIndex(({ fault }) => fault);
    if (i >= 0) failure = { question, world, strategy: STRATEGIES[i], wanted, got: outcomes[i], ...verdicts[i] };
    for (const name of ["cases", ...verdicts.filter(({ fault }) => !fault)]) count(name);
    for (const name of allowed.features) count(`uses ${name}`);
    if (!isEmpty(wanted)) count("not empty");
    if (allowed.oneStatement) count("held to one statement");
    if (!allowed.mayRefuse) count("held to pushdown");
    return i < 0;
  }

  /** A simpler question counts only if it fails in the same way. */
  async function recheck(question) {
    const wanted = attempt(() => expected(question, world));
    if (!wanted || wanted.undecided) return true;
    const got = await opened.ask(question, failure.strategy);
    if (verdict(question, wanted, got, failure.strategy, allowances(question, world)).fault !== failure.fault)
      return true;
    failure = { ...failure, question, wanted, got };
    return false;
  }

  try {
    const questions = arbitrary((dice) => drawDecided(dice, world), simpler);
    const property = fc.asyncProperty(questions, (question) => (failure ? recheck(question) : check(question)));
    const { failed, errorInstance } = await fc.check(property, { seed, numRuns: cases });
    if (failed && !failure) throw errorInstance;
    return failure && `npm run differential -- --cases ${cases} --seed ${seed}\n${report(failure)}`;
  } finally {
    await opened.close();
  }
}

/** A question that has one right outcome. Empty answers prove little, so most are drawn again. */
function drawDecided(dice, world) {
  while (true) {
    const question = drawQuestion(dice, world);
    const wanted = expected(question, world);
    if (!wanted.undecided && (!isEmpty(wanted) || dice.chance(0.2))) return question;
  }
}

function attempt(run) {
  try {
    return run();
  } catch {
    return undefined;
  }
}
