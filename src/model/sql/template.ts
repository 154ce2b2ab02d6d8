import { invalidQuery } from "../../errors.js";
import { type Draft, draft, type Item } from "./draft.js";
import { isSubquery, operand } from "./operands.js";

/** After these words a subquery takes one pair of brackets: with two, some stores read just its first row. */
const OPENS_SUBQUERY = /\b(in|exists|as|any|all|array|from|join)\s*\(\s*$/i;
const CLOSES = /^\s*\)/;
const ENDS_IN_COMMENT = /(--|#)[^\n]*$/;

/** The SQL of a tagged template. Its text is the only text that a caller can put into a statement. */
export function template(strings: unknown, values: readonly unknown[]): Draft {
  const texts = [...textsOf(strings, values.length)];
  const last = values.length;
  texts[last] = texts[last].replace(/;\s*$/, "");
  // Whatever follows this fragment must not become part of its comment.
  if (ENDS_IN_COMMENT.test(texts.join(""))) texts[last] += "\n";
  for (const [i, value] of values.entries()) {
    if (!isSubquery(value) || !OPENS_SUBQUERY.test(texts[i]) || !CLOSES.test(texts[i + 1])) continue;
    texts[i] = texts[i].replace(/\(\s*$/, "");
    texts[i + 1] = texts[i + 1].replace(CLOSES, "");
  }
  const items = texts.flatMap((text, i): Item[] => [text, i < last && operand(values[i], "A sql`…` template")]);
  return { ...draft(items), reads: undefined, unchecked: true };
}

/** The language freezes a template's array and hides its `raw`, which data from outside the program cannot do. */
function textsOf(strings: unknown, count: number): readonly string[] {
  const raw = Array.isArray(strings) ? Object.getOwnPropertyDescriptor(strings, "raw") : undefined;
  const isTemplate = raw && !raw.enumerable && Array.isArray(raw.value) && Object.isFrozen(raw.value);
  if (!isTemplate || !Object.isFrozen(strings) || (strings as unknown[]).length !== count + 1) {
    throw invalidQuery(
      "sql is a tag, as in sql`SELECT 1`, and takes no string. Use sql.id() for a name, and sql.join() for a list.",
    );
  }
  if ((strings as unknown[]).every((text) => typeof text === "string" && !text.includes("\0")))
    return strings as string[];
  throw invalidQuery("A sql`…` template cannot hold U+0000 or an invalid escape. Write a backslash as two.");
}
