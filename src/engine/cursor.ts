import { SetwiseError } from "../errors.js";
import { digest } from "../plan/fingerprint.js";
import { wideInt } from "../values/numbers.js";
import { textReader } from "../values/read.js";
import { BIGINT, type Type } from "../values/types.js";
import { toText } from "../values/write.js";

// A cursor is `version.values.check`: the last row's ordering values as base64url JSON text,
// and a hash of them with the question that they belong to.

const VERSION = "1";

export function writeCursor(question: string, values: readonly unknown[]): string {
  const body = Buffer.from(JSON.stringify(values.map((value) => (value === null ? null : toText(value))))).toString(
    "base64url",
  );
  return `${VERSION}.${body}.${check(question, body)}`;
}

export function readCursor(question: string, cursor: unknown, types: readonly Type[]): unknown[] {
  const [version, body, hash, ...extra] = typeof cursor === "string" ? cursor.split(".") : [];
  if (hash === undefined || extra.length > 0 || !/^\d+$/.test(version)) throw invalid("it is not one that page() gave");
  if (version !== VERSION) throw invalid("it has a format version that this release does not know");
  if (hash !== check(question, body)) throw invalid("it comes from another query, or was changed");
  const texts = parse(body);
  const values =
    Array.isArray(texts) && texts.length === types.length ? types.map((type, i) => read(texts[i], type)) : [undefined];
  if (values.includes(undefined)) throw invalid("its values do not fit this query's order");
  return values;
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

function check(question: string, body: string): string {
  return digest(`${question}\n${body}`).slice(0, 16);
}

function invalid(reason: string): SetwiseError {
  return new SetwiseError("invalid_cursor", `The cursor cannot be used: ${reason}.`);
}
