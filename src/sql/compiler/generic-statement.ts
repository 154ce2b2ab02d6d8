import type { Argument, PlanKey } from "../../plan/plan-key.js";
import type { Expr } from "../../plan/query.js";
import { parameterize, templateOf } from "../../plan/template.js";
import type { Dialect, Writer } from "../../source/dialect.js";
import type { Fragment } from "../../source/source.js";
import type { Estimates } from "../../source/statistics.js";
import type { WriteParameterized } from "./expression-writer.js";
import { hasStoreOrder } from "./operations.js";
import { renderFragment } from "./render.js";

// A generic statement is rendered once for all values of its parameters. A dialect may write an operator differently
// for some values, so each operator on a parameter is written again for each call. It yields that call's values, and
// guards the text: if it comes out differently, the whole statement is rendered anew. So do the estimates.

type Rendered = ReturnType<typeof renderFragment>;

/** Gives the statement for some arguments; undefined if they, or today's estimates, may need other text. */
export type GenericStatement = (args: readonly Argument[], estimates: Estimates | undefined) => Rendered | undefined;

/** Stands among a statement's values for one that each call binds anew. */
class Slot {
  /** The mark that stands for it in the text. */
  mark = "";
  /** Its places among the statement's values. */
  readonly places: number[] = [];
}

/** One call's values for a statement. */
type Bound = unknown[];

/** Says whether some arguments give the same text, and notes what they bind. */
type Guard = (args: readonly Argument[], bound: Bound) => boolean;

export function renderGeneric({ estimates, ...rest }: Fragment, key: PlanKey, dialect: Dialect): GenericStatement {
  const guards: Guard[] = [];
  /** The arguments for which it is first rendered. They are not kept. */
  let example: readonly Argument[] | undefined = key.args;
  let current = estimates as Estimates;
  const places = key.args.map(() => false);

  const writeParameterized: WriteParameterized = (expr, outer, write) => {
    const writer = new OperatorWriter(dialect);
    const text = writer.first(outer, () => write(withArguments(expr, example as readonly Argument[]), writer));
    guards.push((args, bound) => writer.again(bound, () => write(withArguments(expr, args), writer)) === text);
    return text;
  };

  const guarded: Estimates = {
    statistics(table) {
      const gave = current.statistics(table);
      if (example) guards.push(() => current.statistics(table) === gave);
      return gave;
    },
    rows(query) {
      const template = templateOf(query, places);
      const gave = current.rows(template(example as readonly Argument[]));
      guards.push((args) => current.rows(template(args)) === gave);
      return gave;
    },
  };

  const generic = { ...parameterize(rest, key), ...(estimates && { estimates: guarded }) };
  const { text, values, reason } = renderFragment(generic, dialect, writeParameterized);
  example = undefined;
  for (const [place, value] of values.entries()) if (value instanceof Slot) value.places.push(place);

  return (args, today) => {
    current = today as Estimates;
    const bound: Bound = values.slice();
    for (const holds of guards) if (!holds(args, bound)) return undefined;
    return { text, values: bound, reason };
  };
}

/** A parameter, or an operator with some among its own operands, as a dialect knows it. */
function withArguments(expr: Expr, args: readonly Argument[]): Expr {
  if (expr.kind === "param") return args[expr.index] as Expr;
  const operands = (expr as Extract<Expr, { kind: "call" }>).args.map((arg) =>
    arg.kind === "param" ? (args[arg.index] as Expr) : arg,
  );
  if (expr.kind !== "listParam") return { ...expr, args: operands } as Expr;
  return { ...expr, kind: "list", args: operands, values: args[expr.values.index] as unknown[] };
}

/** The writer that a dialect gets for one operator. It writes literals anew each time, and remembers the other operands. */
class OperatorWriter implements Writer {
  readonly #dialect: Dialect;
  readonly #slots: Slot[] = [];
  /** For each operand, its text in each form that was asked for. */
  readonly #texts = new Map<Expr, Map<string, string | undefined>>();
  /** The statement's own writer, while the operator is written for the first time. */
  #outer: Writer | undefined;
  #bound: Bound | undefined;
  #binds = 0;
  #isAsBefore = true;

  constructor(dialect: Dialect) {
    this.#dialect = dialect;
  }

  first(outer: Writer, write: () => string): string {
    this.#outer = outer;
    const text = write();
    this.#outer = undefined;
    return text;
  }

  /** Undefined if the dialect asks for something that it did not the first time. */
  again(bound: Bound, write: () => string): string | undefined {
    this.#bound = bound;
    this.#binds = 0;
    this.#isAsBefore = true;
    const text = write();
    this.#bound = undefined;
    return this.#isAsBefore ? text : undefined;
  }

  bind(value: unknown): string {
    if (this.#outer) {
      const slot = new Slot();
      slot.mark = this.#outer.bind(slot);
      this.#slots.push(slot);
      return slot.mark;
    }
    const slot = this.#slots[this.#binds++];
    if (slot) for (const place of slot.places) (this.#bound as Bound)[place] = value;
    else this.#isAsBefore = false;
    return slot?.mark ?? "";
  }

  value(expr: Expr): string {
    if (expr.kind === "literal") return this.#dialect.literal(expr, this);
    return this.#remembered(expr, "value", (outer) => outer.value(expr)) as string;
  }

  sortable(expr: Expr, storeOrder = hasStoreOrder(expr)): string {
    if (expr.kind === "literal") return this.#dialect.sortable(expr, storeOrder, this);
    return this.#remembered(expr, storeOrder ? "store order" : "sortable", (outer) =>
      outer.sortable(expr, storeOrder),
    ) as string;
  }

  stored(expr: Expr): string | undefined {
    return expr.kind === "literal" ? undefined : this.#remembered(expr, "stored", (outer) => outer.stored(expr));
  }

  #remembered(expr: Expr, form: string, write: (outer: Writer) => string | undefined): string | undefined {
    const forms = this.#texts.get(expr) ?? new Map<string, string | undefined>();
    if (forms.has(form)) return forms.get(form);
    if (this.#outer) this.#texts.set(expr, forms.set(form, write(this.#outer)));
    else this.#isAsBefore = false;
    return this.#outer ? forms.get(form) : "";
  }
}
