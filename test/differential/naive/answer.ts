import { evaluate } from "./expressions.js";
import { evaluateSet, inOrder, listed, wholeRow } from "./sets.js";
import { give, Overflow, Undecided } from "./values.js";

/** The outcome that the rules call for: { value }, { error } with its code, or { undecided } with the reason. */
export function expected(question, world) {
  try {
    return { value: give(answer(question, { world })) };
  } catch (error) {
    if (error instanceof Undecided) return { undecided: error.message };
    if (error instanceof Overflow) return { error: "overflow" };
    throw error;
  }
}

function answer({ fetch, set, scalar, argument }, scope) {
  if (fetch === "scalar") return evaluate(scalar, scope);
  const found = evaluateSet(
    fetch === "get" ? { ...set, steps: [...set.steps, { step: "withId", argument }] } : set,
    scope,
  );
  if (fetch === "list" || fetch === "stream") return listed(found);
  const rows = inOrder(found);
  if (fetch !== "page") return rows[0] && wholeRow(rows[0]);
  const pages = [];
  do pages.push(rows.splice(0, argument).map(wholeRow));
  while (rows.length > 0);
  return pages;
}
