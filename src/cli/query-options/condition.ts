import type { UntypedOperator } from "../../index.js";
import { Failure } from "../failure.js";

/** A word also matches as the API spells it, as in `isNotNull`. Longer signs come before those that they start with. */
const SPELLINGS: readonly (readonly [RegExp, UntypedOperator])[] = [
  [/^\s*(?:!=|<>)/, "ne"],
  [/^\s*<=/, "lte"],
  [/^\s*>=/, "gte"],
  [/^\s*</, "lt"],
  [/^\s*>/, "gt"],
  [/^\s*==?/, "eq"],
  [/^\s+is\s*null\s*$/i, "isNull"],
  [/^\s+is\s*not\s*null\s*$/i, "isNotNull"],
  [/^\s+in\b/i, "in"],
  [/^\s+not\s*in\b/i, "notIn"],
  [/^\s+between\b/i, "between"],
  [/^\s+contains\b/i, "contains"],
  [/^\s+starts\s*with\b/i, "startsWith"],
  [/^\s+ends\s*with\b/i, "endsWith"],
  [/^\s+has\b/i, "has"],
];
const QUOTED = /^(["'])((?:(?!\1).|\1\1)*)\1$/s;
const ITEM = /\s*("(?:[^"]|"")*"|'(?:[^']|'')*'|[^,]*?)\s*(,|$)/gsy;

const OPERATORS =
  "=  !=  <  <=  >  >=  in A,B  not in A,B  between A,B  is null  is not null  contains  starts with  ends with  has";

export interface Condition {
  readonly field: string;
  readonly operator: UntypedOperator;
  /** As typed, with any quotes. */
  readonly values: readonly string[];
}

/** Reads `field=value` and the like. Knowing the fields lets one of them have a space or a sign in its name. */
export function parseCondition(given: string, fields: readonly string[]): Condition {
  const text = given.trimStart();
  const known = fields.filter((name) => text.startsWith(name)).sort((a, b) => b.length - a.length);
  for (const field of [...known, text.split(/[\s!<>=]/)[0]]) {
    const rest = text.slice(field.length);
    const [spelling, operator] = SPELLINGS.find(([pattern]) => pattern.test(rest)) ?? [];
    if (spelling && operator) return { field, operator, values: operands(operator, rest.replace(spelling, "").trim()) };
  }
  throw new Failure(
    "usage",
    `--where needs a field, an operator and a value, in quotes as in 'price>=10', not ${JSON.stringify(given)}.\nThe operators are ${OPERATORS}`,
  );
}

function operands(operator: UntypedOperator, text: string): string[] {
  if (operator === "isNull" || operator === "isNotNull") return [];
  if (operator !== "in" && operator !== "notIn" && operator !== "between") return [text];
  const inner = /^\(.*\)$/s.test(text) ? itemsOf(text.slice(1, -1)) : undefined;
  const items = inner && !closesEarly(inner) ? inner : itemsOf(text);
  if (operator !== "between" || items.length === 2) return items;
  throw new Failure("usage", `between needs two bounds, as in 'price between 5,10', not ${JSON.stringify(text)}.`);
}

function itemsOf(list: string): string[] {
  const items: string[] = [];
  for (const [, item, comma] of list === "" ? [] : list.matchAll(ITEM)) {
    items.push(item);
    if (!comma) break;
  }
  return items;
}

/** In `(a) b, c (d)` the outer brackets belong to the values, and do not enclose the list. */
function closesEarly(items: readonly string[]): boolean {
  let depth = 0;
  for (const mark of items.filter((item) => !QUOTED.test(item)).join("")) {
    if (mark === "(") depth++;
    else if (mark === ")" && --depth < 0) return true;
  }
  return false;
}

/** Quotes keep spaces at the ends and commas in a list. Inside them, a quote is doubled. */
export function unquoted(value: string): string {
  const [, mark, inner] = QUOTED.exec(value) ?? [];
  return mark ? inner.replaceAll(mark + mark, mark) : value;
}
