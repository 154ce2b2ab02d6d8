import { printCount } from "../plan/print.js";
import type { PlanStep, StepFigures } from "./explain.js";

/** A query's plan: a tree to inspect, which prints as text. */
export class Explanation {
  /** The last step, which gives the answer. It is plain data. */
  readonly root: PlanStep;

  /** @internal */
  constructor(root: PlanStep) {
    this.root = root;
  }

  /** @internal So that `console.log` prints the whole tree. */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  /** The tree, with each step's reason and statement. Its wording may change. */
  toString(): string {
    return lines(this.root).join("\n");
  }
}

function lines({ step, detail, strategy, reason, text, warnings = [], estimate, figures, inputs }: PlanStep): string[] {
  const title = [step, strategy && `[${strategy}]`, detail, figures && `(${summary(figures)})`]
    .filter(Boolean)
    .join(" ");
  const expected = estimate === undefined ? [] : [`expects about ${printCount(estimate, "row")}`];
  const notes = [
    ...(reason ? [`because ${reason}`] : []),
    ...(text?.split("\n") ?? []),
    ...expected,
    ...warnings.map((warning) => `warning: ${warning}`),
  ];
  return [
    title,
    ...notes.map((note) => `${inputs.length > 0 ? "│" : " "} ${note}`),
    ...inputs.flatMap((input, index) => {
      const [branch, trunk] = index === inputs.length - 1 ? ["└─ ", "   "] : ["├─ ", "│  "];
      return lines(input).map((line, i) => (i === 0 ? branch : trunk) + line);
    }),
  ];
}

function summary({ rows, keys, statements, localHits, sharedHits, joined, ms }: StepFigures): string {
  const count = (n: number | undefined, noun: string): string[] =>
    n === undefined ? [] : [`${n} ${noun}${n === 1 ? "" : "s"}`];
  const hits = [...count(localHits, "local hit"), ...count(sharedHits, "shared hit"), ...count(joined, "joined read")];
  return [
    ...count(keys, "key"),
    ...hits,
    ...count(statements, "statement"),
    ...count(rows, "row"),
    `${ms.toFixed(1)} ms`,
  ].join(", ");
}
