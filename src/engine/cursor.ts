import { SetwiseError } from "../errors.js";
import { type LimitValues, limitExceeded } from "../limits.js";
import { digest } from "../plan/fingerprint.js";
import { wideInt } from "../values/numbers.js";
import { textReader } from "../values/read.js";
import { BIGINT, type Type } from "../values/types.js";
import { toText } from "../values/write.js";

// A cursor is `version.values.check`: the last row's ordering values as base64url JSON text,
// then any count of ties, and a hash of them with the query that they belong to.

const VERSION = "1";

export interface Position {
  readonly last: readonly unknown[];
  /** Rows with no id can tie in every value. If a page ends among such rows, this many were given; otherwise 0. */
  readonly given: number;
}

export function writeCursor(fingerprint: string, { last, given }: Position, limits: LimitValues): string {
  const texts = last.map((value) => (value === null ? null : toText(value)));
  const body = Buffer.from(JSON.stringify(given > 0 ? [...texts, given] : texts)).toString("base64url");
  const cursor = `${VERSION}.${body}.${check(fingerprint, body)}`;
  if (cursor.length <= limits.cursorLength) return cursor;
  const what = "The cursor for the next page, which holds the last row's ordering values,";
  throw limitExceeded("cursorLength", limits, what, "Order by shorter values");
}

/** The cursor must belong to one of the `fingerprints`. */
export function readCursor(
  fingerprints: readonly string[],
  cursor: unknown,
  types: readonly Type[],
  limits: LimitValues,
): Position {
  if (typeof cursor === "string" && cursor.length > limits.cursorLength)
    throw limitExceeded("cursorLength", limits, "The cursor", "Pass one that page() gave");
  const [version, body, hash, ...extra] = typeof cursor === "string" ? cursor.split(".") : [];
  if (hash === undefined || extra.length > 0 || !/^\d+$/.test(version)) throw invalid("it is not one that page() gave");
  if (version !== VERSION) throw invalid("it has a format version that this release does not know");
  if (!fingerprints.some((fingerprint) => hash === check(fingerprint, body)))
    throw invalid("it comes from another query, or was changed");
  const texts = parse(body);
  if (Array.isArray(texts) && texts.length <= types.length + 1) {
    const last = types.map((type, i) => read(texts[i], type));
    const [given = 0] = texts.slice(types.length);
    if (!last.includes(undefined) && Number.isSafeInteger(given) && given >= 0) return { last, given };
  }
  throw invalid("its values do not fit this query's order");
}

function read(text: unknown, type: Type): unknown {
  if (typeof text !== "string" || !text.isWellFormed()) return text === null ? null : undefined;
  if (type.kind !== "int") return textReader(type)(text);
  const value = textReader(BIGINT)(text) as bigint | undefined;
  return value === undefined ? undefined : wideInt(value);
}

function parse(body: string): unknown {
  try {
    return JSON.parse(Buffer.from(body, "base64url").toString());
  } catch {
    return undefined;
  }
}

function check(fingerprint: string, body: string): string {
  return digest(`${fingerprint}\n${body}`).slice(0, 16);
}

function invalid(reason: string): SetwiseError {
  return new SetwiseError("invalid_cursor", `The cursor cannot be used: ${reason}.`);
}
