import { type FieldDescription, SetwiseError, type UntypedOperator, type UntypedSet } from "../../index.js";
import { textReader } from "../../values/read.js";
import { Failure } from "../failure.js";
import { namesIn } from "../options.js";
import { unknownName } from "../suggest.js";
import type { Terminal } from "../terminal.js";
import { parseCondition, unquoted } from "./condition.js";

export type Step = (set: UntypedSet) => UntypedSet;

const LISTS: readonly UntypedOperator[] = ["in", "notIn", "between"];
const EQUALITIES: readonly UntypedOperator[] = ["eq", "ne", "in", "notIn", "has"];
const DIRECTED = /^(-?)(.*?)(?:[:\s]\s*(asc|desc))?$/is;

function fieldsOf(set: UntypedSet): FieldDescription[] {
  const { columns, computed } = set.describe();
  return [...columns, ...computed];
}

export function fieldOf(set: UntypedSet, name: string): FieldDescription {
  const fields = fieldsOf(set);
  const field = fields.find((each) => each.name === name);
  if (field) return field;
  if (set.describe().references.some((each) => each.name === name))
    throw new Failure("usage", `"${name}" is a reference, not a field. Follow it with --ref ${name}.`);
  const names = fields.map((each) => each.name);
  throw unknownName(ownerOf(set), "field", name, names);
}

function ownerOf(set: UntypedSet): string {
  const { table } = set.describe();
  return SELECTIONS.has(set) ? "After --select, the set" : table ? `Table "${table.name}"` : "This set";
}

/** The sets that a `--select` has narrowed, whose missing names have another cause. */
const SELECTIONS = new WeakSet<UntypedSet>();

export function applySteps(start: UntypedSet, steps: readonly Step[]): UntypedSet {
  return steps.reduce((set, step) => {
    const next = step(set);
    if (SELECTIONS.has(set)) SELECTIONS.add(next);
    return next;
  }, start);
}

export function where(text: string, terminal: Terminal): Step {
  return (set) => {
    const names = fieldsOf(set).map(({ name }) => name);
    const { field: name, operator, values } = parseCondition(text, names);
    const field = fieldOf(set, name);
    const item = field.item ?? field;
    if (values.some((value) => /^null$/i.test(value))) {
      const hint = `To test for null, write '${name} is null' or '${name} is not null'.`;
      if (item.type !== "text") throw new Failure("usage", hint);
      terminal.warn(`This compares "${name}" with the text "null". ${hint}`);
    }
    const texts = values.map(unquoted);
    if (EQUALITIES.includes(operator)) for (const value of texts) checkPossible(item, value);
    try {
      return set.where(name, operator, LISTS.includes(operator) ? texts : texts[0]);
    } catch (error) {
      if (!(error instanceof SetwiseError) || error.code !== "invalid_query") throw error;
      // The user typed a sign, not the method that the message names.
      throw new Failure("usage", `--where '${text}': ${error.message.replace(/^\w+\(\) on /, "")}`);
    }
  };
}

/** A program may ask for a value that no row can have, and gets no rows. At a prompt it is a slip. */
function checkPossible({ name, type, values }: FieldDescription, value: string): void {
  if (values && !values.includes(value)) throw unknownName(`Field "${name}"`, "value", value, values);
  if ((type === "uuid" || type === "objectId") && textReader({ kind: type })(value) === undefined)
    throw new Failure("usage", `"${name}" needs ${type}, not ${JSON.stringify(value)}.`);
}

export function follow(name: string): Step {
  return (set) => {
    const names = set.describe().references.map((reference) => reference.name);
    if (names.includes(name)) return set.follow(name);
    if (SELECTIONS.has(set)) throw new Failure("usage", `Steps apply in order, so put --ref ${name} before --select.`);
    throw unknownName(ownerOf(set), "reference", name, names);
  };
}

export function select(list: string): Step {
  return (set) => {
    const selection = set.select(...namesIn(list).map((name) => fieldOf(set, name).name));
    SELECTIONS.add(selection);
    return selection;
  };
}

/** The last order to be applied decides first, so the keys are applied from the right. */
export function order(list: string): Step {
  return (start) =>
    namesIn(list).reduceRight((set, key) => {
      if (fieldsOf(set).some(({ name }) => name === key)) return set.orderBy(key);
      const [, minus, name, direction] = DIRECTED.exec(key) as RegExpExecArray;
      if (minus && direction?.toLowerCase() === "asc")
        throw new Failure("usage", `--order ${key} asks for both directions. Drop the minus or the "asc".`);
      const isDescending = minus !== "" || direction?.toLowerCase() === "desc";
      return set.orderBy(fieldOf(start, name).name, isDescending ? "desc" : "asc");
    }, start);
}
