import stringWidth from "string-width";
import type { PlanStep } from "../../index.js";
import type { Output, Style } from "../output.js";
import { printable } from "../printable.js";
import { aligned, bar, duration, grouped, joinLines, pad, percent, truncate, wrap } from "../text.js";
import { type Crossing, crossingsIn, ownMs, placesIn, sharesOf, stepsIn } from "./flow.js";
import { detailOf, keysOf, PROCESS, remarksOn, rowsOf, titleOf } from "./words.js";

const COLOURS = ["blue", "green", "magenta", "yellow", "cyan"] as const satisfies Style[];
const BAR = 6;
const NARROWEST = 30;

/** A plan for a terminal: the steps, then what crosses between the stores, then each store's part. */
export class PlanTree {
  readonly #root: PlanStep;
  readonly #kinds: ReadonlyMap<string, string>;
  readonly #out: Output;
  /** Whether a statement is cut to one line. */
  readonly #isBrief: boolean;
  readonly #isAnalysed: boolean;
  readonly #share: (ms: number) => number;

  constructor(root: PlanStep, kinds: ReadonlyMap<string, string>, out: Output, isFull: boolean) {
    this.#root = root;
    this.#kinds = kinds;
    this.#out = out;
    this.#isBrief = !isFull && out.columns !== undefined;
    this.#isAnalysed = stepsIn(root).some(({ figures }) => figures);
    this.#share = sharesOf(root);
  }

  toString(): string {
    const head = this.#isAnalysed ? [this.#bold(`${this.#gutter("Time", "", "Rows")}Step`)] : [];
    const sections = [[...head, ...this.#lines(this.#root, "", "")], this.#crossings(), this.#places()];
    return sections
      .filter((lines) => lines.length > 0)
      .map(joinLines)
      .join("\n");
  }

  #lines(step: PlanStep, branch: string, trunk: string): string[] {
    const { source, reason, text, warnings = [], figures, inputs } = step;
    const dim = (line: string): string => this.#out.style("dim", line);
    const blank = this.#gutter("", "", "");
    const under = `${trunk}${inputs.length > 0 ? "│ " : "  "}`;
    const width = Math.max(NARROWEST, (this.#out.columns ?? Number.POSITIVE_INFINITY) - blank.length - under.length);
    const title = [source !== undefined && this.#store(source), this.#bold(printable(titleOf(step)))]
      .filter(Boolean)
      .join(" ");
    const [detail, remarks] = [printable(detailOf(step)), remarksOn(step).join(", ")];
    const parts = [title, detail, remarks && `(${remarks})`].filter(Boolean);
    // What does not fit beside the title goes beneath it.
    const beside =
      parts.findLastIndex((_, i) => i === 0 || stringWidth(parts.slice(0, i + 1).join(" ")) <= width + 2) + 1;
    const statement = !text
      ? []
      : this.#isBrief
        ? [truncate(printable(text.replace(/\n\s*/g, "")), width)]
        : text.split("\n").flatMap((line) => wrap(printable(line), width));
    const notes = [
      ...parts.slice(beside).flatMap((part) => wrap(part, width)),
      ...(reason ? wrap(printable(`because ${reason}`), width) : []).map(dim),
      ...statement.map(dim),
      ...warnings.flatMap((warning) => wrap(printable(`warning: ${warning}`), width)),
    ];
    const ms = ownMs(step);
    const gutter = figures ? this.#gutter(duration(ms), this.#bar(ms, source, BAR), grouped(figures.rows)) : blank;
    return [
      `${gutter}${dim(branch)}${parts.slice(0, beside).join(" ")}`,
      ...notes.map((note) => blank + dim(under) + note),
      ...inputs.flatMap((input, i) =>
        i === inputs.length - 1
          ? this.#lines(input, `${trunk}└─ `, `${trunk}   `)
          : this.#lines(input, `${trunk}├─ `, `${trunk}│  `),
      ),
    ];
  }

  #gutter(time: string, meter: string, rows: string): string {
    if (!this.#isAnalysed) return "";
    const widest = Math.max(4, ...stepsIn(this.#root).map(({ figures }) => grouped(figures?.rows ?? 0).length));
    return `${pad(time, 8, true)} ${pad(meter, BAR)} ${pad(rows, widest, true)}  `;
  }

  #crossings(): string[] {
    const end = (fetch: PlanStep | undefined): string =>
      fetch?.source === undefined ? PROCESS : `${this.#store(fetch.source)} ${printable(detailOf(fetch))}`;
    const line = ({ join, target, from, to }: Crossing): string[] =>
      join.strategy === "bridge"
        ? [end(from), this.#bold(`── ${keysOf(join)} ─▶`), end(to), target.figures ? `${rowsOf(target)} back` : ""]
        : [end(from), this.#bold(`◀─ ${rowsOf(target)} ──`), end(to), "matched in this process"];
    const lines = aligned(crossingsIn(this.#root).map(line));
    return lines.length > 0 ? [this.#bold("What crosses"), ...lines] : [];
  }

  #places(): string[] {
    const rows = placesIn(this.#root).map(({ source, statements, rows, ms }) => [
      source === undefined ? PROCESS : `${this.#store(source)} ${printable(this.#kinds.get(source) ?? "")}`,
      ...[statements, rows].map((n) => (n === undefined ? "" : grouped(n))),
      ...(ms === undefined ? [] : [duration(ms), percent(this.#share(ms)), this.#bar(ms, source, 20)]),
    ]);
    const head = this.#isAnalysed ? ["Where the time goes", "Statements", "Rows", "Time", "", ""] : ["Stores"];
    return aligned([head.map((title) => this.#bold(title)), ...rows], [1, 2, 3, 4]);
  }

  #bar(ms: number, source: string | undefined, width: number): string {
    return this.#paint(source, bar(this.#share(ms), width));
  }

  /** The brackets mark a store where there is no colour. */
  #store(source: string): string {
    return this.#bold(this.#paint(source, `[${printable(source)}]`));
  }

  #paint(source: string | undefined, text: string): string {
    const index = source === undefined ? -1 : [...this.#kinds.keys()].indexOf(source);
    return index < 0 ? text : this.#out.style(COLOURS[index % COLOURS.length], text);
  }

  #bold(text: string): string {
    return this.#out.style("bold", text);
  }
}
