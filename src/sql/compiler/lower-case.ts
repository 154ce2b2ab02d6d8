import type { Call, List } from "../../plan/nodes.js";
import type { Expr } from "../../plan/query.js";
import type { Writer } from "../../source/dialect.js";

// A store's own lower() is not JavaScript's. This works out what an index on it may hold for the rows that are wanted.

/** A test that a stored column, in lower case, is one of some texts. */
export interface LowerCaseTest {
  /** The column's bare name. */
  readonly bare: string;
  readonly values: readonly string[];
  /** Every character that a matching row can have. */
  readonly characters: string;
  /** All that a lower() which knows only ASCII can make of a matching row; undefined if that is too much. */
  readonly asciiForms: readonly string[] | undefined;
}

/** Each letter outside ASCII, and each k, doubles the forms of a text. */
const MOST_FORMS = 256;
const MOST_VALUES = 100;
/** The case of a sigma, and in some languages of a letter before a mark, depends on its neighbours. */
const DEPENDS_ON_CONTEXT = /[σςΣ\p{M}]/u;
/** The last character that is not the capital of its own lower case: the Angstrom sign. */
const LAST_IRREGULAR = 0x212b;

let irregular: Map<string, string[]> | undefined;

export function lowerCaseTest(expr: Call<Expr> | List<Expr>, writer: Writer): LowerCaseTest | undefined {
  const [operand, other] = expr.args;
  if (operand.kind !== "call" || operand.op !== "lower" || operand.args[0].kind !== "column") return undefined;
  const isEquality = expr.kind === "call" && expr.op === "eq" && other.kind === "literal" && other.value !== null;
  const given = (isEquality ? [other.value] : expr.kind === "list" && !other ? expr.values : []) as string[];
  if (given.length === 0 || given.length > MOST_VALUES) return undefined;
  const bare = writer.stored(operand.args[0]);
  if (!bare || given.some((value) => DEPENDS_ON_CONTEXT.test(value))) return undefined;
  const characters = [...new Set(given.join(""))].flatMap(loweringTo).join("");
  const forms = given.map(asciiFormsOf);
  return {
    bare,
    values: given,
    characters,
    asciiForms: forms.every((each) => each !== undefined) ? forms.flat() : undefined,
  };
}

export function asciiLower(text: string): string {
  return text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

/** A character, and all others whose lower case it is. */
export function loweringTo(char: string): string[] {
  irregular ??= findIrregular();
  const upper = char.toUpperCase();
  return [char, ...(upper !== char && upper.toLowerCase() === char ? [upper] : []), ...(irregular.get(char) ?? [])];
}

/** Such as the Kelvin sign, by its lower case "k". */
function findIrregular(): Map<string, string[]> {
  const found = new Map<string, string[]>();
  for (let code = 0x80; code <= LAST_IRREGULAR; code++) {
    const char = String.fromCharCode(code);
    const lower = char.toLowerCase();
    if (lower !== char && lower.toUpperCase() !== char) found.set(lower, [...(found.get(lower) ?? []), char]);
  }
  return found;
}

function asciiFormsOf(text: string): string[] | undefined {
  let forms = [""];
  for (const char of text) {
    const choices = [...new Set(loweringTo(char).map(asciiLower))];
    if (forms.length * choices.length > MOST_FORMS) return undefined;
    forms = forms.flatMap((form) => choices.map((choice) => form + choice));
  }
  return forms;
}
