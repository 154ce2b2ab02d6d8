import { storedName } from "../../src/plan/table.js";
import type { RecordFormat } from "../../src/source/scan.js";
import { withValues } from "../../src/source/with-values.js";
import { readJson } from "../../src/values/json.js";
import { textToKey } from "../../src/values/keys.js";
import { pathReader, type Reader, textReader, valueReader, withNull } from "../../src/values/read.js";
import { isNumeric, type Type } from "../../src/values/types.js";
import { toText } from "../../src/values/write.js";
import { LongNumber } from "./json.js";

const INTEGER = /^-?\d+$/;
const BASE64 = /^[\w+/-]*={0,2}$/;

export const FORMAT: RecordFormat<object> = {
  finder: (column) => pathReader(storedName(column)),
  reader: (column) => withNull(column, jsonReader(column.type)),
};

/** APIs disagree on whether an id is 58 or "58", so either reads as an integer or as text. */
function jsonReader(type: Type): Reader {
  if (type.kind === "json") {
    const readNumber = textReader(type);
    return (raw) => readJson(raw, (long) => readNumber(String(long)));
  }
  const [read, readText] = [valueReader(type, jsonReader), textReader(type)];
  const readKey = type.kind === "int" ? textToKey(type) : undefined;
  return (raw) => {
    const isNumber = raw instanceof LongNumber || Number.isSafeInteger(raw);
    if (type.kind === "text" && isNumber) return INTEGER.test(String(raw)) ? readText(String(raw)) : undefined;
    if (raw instanceof LongNumber) return isNumeric(type) ? readText(String(raw)) : undefined;
    if (typeof raw !== "string") return read(raw);
    if (readKey) return read(readKey(raw));
    return type.kind === "bytes" && BASE64.test(raw) ? new Uint8Array(Buffer.from(raw, "base64")) : read(raw);
  };
}

export function urlText(value: unknown): string {
  return value instanceof Uint8Array ? Buffer.from(value).toString("base64") : toText(value);
}

/** A value as a request's body holds it. */
export function jsonOf(value: unknown, type: Type, asNumbers: boolean): unknown {
  if (value === null) return null;
  switch (type.kind) {
    case "bigint":
    case "decimal":
      return asNumbers ? new LongNumber(String(value)) : String(value);
    case "timestamp":
    case "bytes":
      return urlText(value);
    case "array":
      return (value as unknown[]).map((item) => jsonOf(item, type.item.type, asNumbers));
    case "object": {
      const values = type.fields.map((field) =>
        jsonOf(Reflect.get(value as object, field.name), field.type, asNumbers),
      );
      return withValues({}, type.fields, values);
    }
    default:
      return value;
  }
}
