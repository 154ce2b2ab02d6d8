import { LRUCache } from "lru-cache";
import { invalidQuery } from "../../../errors.js";
import { TERM } from "../operands.js";
import { parseFunction } from "./parse.js";
import { resolve, type Value } from "./resolve.js";
import { type Use, usesIn } from "./uses.js";

// JavaScript lets no object overload `&&`, `!` or `===`, so `a.eq(1) && b.eq(2)` would silently mean `b.eq(2)`.
// A callback's source is parsed once, and an operator is refused only if its operand is certainly an expression.

/** Most callbacks have none of these, and need no parsing. */
const MAY_HAVE_OPERATOR =
  /[-&|?!<+*/%`^~]|==|[^=]>|\b(?:if|while|for|switch|Boolean|includes|JSON)\b|\.(?:name|length)\b/;
const LONGEST_QUOTE = 60;

const BRANCH = "when(condition, ifTrue, otherwise)";
const COMPARE = { "<": "lt", "<=": "lte", ">": "gt", ">=": "gte", "-": "sub", "*": "mul", "/": "div" };
const SPELLINGS: Readonly<Record<string, string>> = {
  ...Object.fromEntries(Object.entries(COMPARE).map(([sign, method]) => [sign, `a.${method}(b)`])),
  ...Object.fromEntries(
    ["==", "==="].flatMap((sign) => [
      [sign, "a.eq(b)"],
      [`${sign} null`, "a.isNull() or a.coalesce(b)"],
    ]),
  ),
  ...Object.fromEntries(
    ["!=", "!=="].flatMap((sign) => [
      [sign, "a.ne(b)"],
      [`${sign} null`, "a.isNotNull() or a.coalesce(b)"],
    ]),
  ),
  "&&": "a.and(b)",
  "||": "a.or(b), or a.coalesce(b) for a fallback",
  "??": "a.coalesce(b)",
  "!": "a.not(), or a.isNull() for a missing value",
  "?:": BRANCH,
  if: BRANCH,
  switch: BRANCH,
  "+": "a.add(b), or a.concat(b) for text",
  "unary -": "a.mul(-1)",
  "unary +": "a.cast(t.float())",
  "template string": "a.concat(b), with cast(t.text()) on what is not text",
  "Boolean()": "a comparison such as a.isNotNull()",
  ".name": "value((row) => row.name)",
  ".length": "count()",
  "includes()": "a.in([b, c])",
};

const bySource = new LRUCache<string, readonly Use[]>({ max: 2000 });

/**
 * Refuses a callback that applies a JavaScript operator to an expression of `row`, which it is about to receive.
 * Code that serves several tables `mayLack` a field and test for it; a prepared query has all its parameters.
 */
export function checkOperators(callback: object, row: object, mayLack = true): void {
  const source = Function.prototype.toString.call(callback);
  if (!MAY_HAVE_OPERATOR.test(source)) return;
  const key = mayLack ? source : `!${source}`;
  let uses = bySource.get(key);
  if (!uses) {
    const parsed = parseFunction(source);
    uses = parsed ? usesIn(parsed, mayLack) : [];
    bySource.set(key, uses);
  }
  for (const use of uses) {
    const value = resolve(use.operand, row);
    const problem = value && problemWith(use, value);
    if (!problem) continue;
    const text = use.text.replace(/\s+/g, " ");
    const quoted = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text;
    throw invalidQuery(`A callback uses JavaScript's ${use.operator} on \`${quoted}\`, ${problem}`);
  }
}

function problemWith({ operator, harmless, needsValue }: Use, value: Value): string | undefined {
  const spelling = SPELLINGS[operator] ?? "a derived() field, which JavaScript computes after the fetch";
  if (operator.startsWith("."))
    return value.kind === "reference" ? `which is a reference. Call it, and then use ${spelling}.` : undefined;
  switch (value.kind) {
    case "reference":
    case "member":
      return undefined;
    case "length":
      return `but a set has no length. Use count(), and then ${spelling}.`;
    case "method":
      return needsValue || operator === "!" || value.name === "length"
        ? `which is a method of an expression. Call it, and use ${spelling}.`
        : undefined;
    case "set":
      return `which is a set, and has no rows until the query runs. Use exists() or value(), and then ${spelling}.`;
    case "expression": {
      const term = harmless && value.field?.[TERM];
      if (term && !term.nullable && (harmless === "notNull" || term.type.kind !== "boolean")) return undefined;
      return `which is an expression, and has no value until the query runs. Use ${spelling}.`;
    }
  }
}
