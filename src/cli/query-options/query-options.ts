import { type Command, Option } from "commander";
import type { Strategy, UntypedSet } from "../../index.js";
import { Failure } from "../failure.js";
import { oneOf, wholeNumber } from "../options.js";
import type { Terminal } from "../terminal.js";
import { applySteps, fieldOf, follow, order, type Step, select, where } from "./steps.js";

export const STRATEGIES: readonly Strategy[] = ["pushdown", "bridge", "fetch"];
const AGGREGATES = { sum: "sum", avg: "mean", min: "least value", max: "greatest value" } as const;

export const CONDITIONS_HELP = `
Conditions:
  field=value    also != < <= > >=        field is null     field is not null
  field in A,B   field not in A,B         field between LOW,HIGH
  field contains TEXT    field starts with TEXT    field ends with TEXT
  field has ITEM         for an array
  A value is read as the field's type. Put it in quotes to keep a comma or outer spaces.`;

/** The arguments that `query`, `explain`, `bench` and `copy` share. Each method adds options to the command. */
export class QueryOptions {
  readonly #command: Command;
  readonly #steps: Step[] = [];

  constructor(command: Command, terminal: Terminal) {
    this.#command = command;
    // Commander keeps no order between options, but parses their values from left to right.
    const add = (flags: string, description: string, step: (text: string) => Step): void => {
      const option = new Option(flags, description).helpGroup("Steps, applied in the order given:");
      command.addOption(option.argParser((text) => this.#steps.push(step(text))));
    };
    const slice = (method: "limit" | "offset") => (text: string) => {
      const n = wholeNumber(0)(text);
      return (set: UntypedSet) => set[method](n);
    };
    add("-w, --where <condition>", "keep the rows that meet a condition", (text) => where(text, terminal));
    add("--search <text>", "keep the rows with this text in any text column", (text) => (set) => set.search(text));
    add("-r, --ref <name>", "follow a reference to the related rows", follow);
    add("-s, --select <a,b>", "keep these columns and computed fields", select);
    add("-o, --order <a,-b>", "order by fields; -b or b:desc descends", order);
    add("--offset <n>", "drop the first rows", slice("offset"));
    add("-n, --limit <n>", "keep the first rows", slice("limit"));
  }

  withTotals(): this {
    const names = ["count", ...Object.keys(AGGREGATES)];
    const options = [
      new Option("--count", "the number of rows"),
      ...Object.entries(AGGREGATES).map(([fn, meaning]) =>
        new Option(`--${fn} <field>`, `the ${meaning} of a field`).argParser((field, earlier?: string) => {
          if (earlier === undefined) return field;
          throw new Failure("usage", `Give --${fn} once: a query has one total.`);
        }),
      ),
    ];
    for (const option of options) {
      option.conflicts(names.filter((name) => name !== option.name()));
      this.#command.addOption(option.helpGroup("One value in place of the rows:"));
    }
    return this;
  }

  withStrategy(): this {
    const description = `force every traversal to ${STRATEGIES.join(", ")}`;
    this.#command.option("--using <strategy>", description, oneOf("strategy", STRATEGIES));
    return this;
  }

  /** Whether the answer is one value. */
  get isTotal(): boolean {
    return this.#command.opts().count === true || this.#aggregate !== undefined;
  }

  /** The rows that the steps lead to. */
  rows(table: UntypedSet): UntypedSet {
    return applySteps(table, this.#steps);
  }

  /** What is asked of those rows. A total is a set of one row, so every command treats both alike. */
  over(rows: UntypedSet, strategy: Strategy | undefined = this.#command.opts().using): UntypedSet {
    const options = this.#command.opts();
    const steered = strategy ? rows.using(strategy) : rows;
    const fn = this.#aggregate;
    if (fn) return steered.total(fn, fieldOf(rows, options[fn]).name);
    return options.count ? steered.total("count") : steered;
  }

  get #aggregate(): keyof typeof AGGREGATES | undefined {
    return (Object.keys(AGGREGATES) as (keyof typeof AGGREGATES)[]).find((fn) => fn in this.#command.opts());
  }
}
