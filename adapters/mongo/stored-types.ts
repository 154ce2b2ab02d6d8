import { BSON, BSONType, Double, Int32, Long, ObjectId, UUID } from "mongodb";
import { isPlainObject } from "../../src/values/json.js";
import type { Kind, Type } from "../../src/values/types.js";
import { decimal128 } from "./decimals.js";
import { DECODING } from "./options.js";
import { bsonReader, NUMBERS } from "./values.js";

// Several BSON types may read as one value: a long and an int32 as a number, an ObjectId inside JSON as text.
// An update gives a new value the type of the one that it replaces, if that type holds it exactly.

/** A stored value that is no document or array. */
class Scalar {
  /** As `$type` names it. */
  readonly type: string;
  /** As the driver decodes it. */
  readonly decoded: unknown;

  constructor(type: string, decoded: unknown) {
    this.type = type;
    this.decoded = decoded;
  }

  /** In the form that the driver encodes to the same type. */
  get form(): unknown {
    return this.type === "double" ? new Double(this.decoded as number) : this.decoded;
  }
}

/** A Map keeps names that look like numbers in their stored order. */
export type Stored = Scalar | Stored[] | Map<string, Stored>;

const TYPE_NAMES = new Map<number, string>(Object.entries(BSONType).map(([name, number]) => [number, name]));
const JSON_TYPES = ["objectId", "date", "binData", "decimal"];
/** Text that one of those types may read as. */
const MAY_BE_TYPED = /^(?:[\da-f]{24}$|[\da-f]{8}-|[+-]?\d[\d.:ETZ+-]*$|-?Infinity$|NaN$)/;

/** The BSON types in which a column of this kind may hold one value, if there are several. */
export function alternativeTypes(kind: Kind): readonly string[] {
  if (kind === "date") return ["date", "string"];
  if (kind === "float") return ["int", "long", "double"];
  return kind === "int" || kind === "bigint" || kind === "decimal" ? NUMBERS : [];
}

/** A value as this BSON type; undefined if it would not then read as the same value. */
export function inBsonType(bsonType: string, value: unknown, type: Type): unknown {
  const decoded = convert(bsonType, String(value));
  if (decoded === undefined || bsonReader(type)(decoded) !== value) return undefined;
  if (bsonType === "int") return new Int32(decoded as number);
  return bsonType === "long" ? Long.fromBigInt(decoded as bigint) : new Scalar(bsonType, decoded).form;
}

function convert(bsonType: string, text: string): unknown {
  const digits = /^(-?\d+)(?:\.0*)?$/.exec(text)?.[1];
  const whole = (bits: number): bigint | undefined =>
    digits !== undefined && BigInt.asIntN(bits, BigInt(digits)) === BigInt(digits) ? BigInt(digits) : undefined;
  switch (bsonType) {
    case "int":
      return whole(32) === undefined ? undefined : Number(digits);
    case "long":
      return whole(64);
    case "double":
      return Number(text);
    case "decimal":
      return decimal128(text);
    case "string":
      return text;
    case "date":
      return new Date(text);
    case "objectId":
      return /^[\da-f]{24}$/.test(text) ? new ObjectId(text) : undefined;
    case "binData":
      return UUID.isValid(text) ? new UUID(text) : undefined;
    default:
      return undefined;
  }
}

/** Whether some part of an array or of JSON could be stored in another form than a new document would give it. */
export function hasAmbiguousParts(value: unknown, type: Type): boolean {
  if (value === null) return false;
  if (type.kind === "array") {
    const item = type.item.type;
    return (value as unknown[]).some((each) => alternativeTypes(item.kind).length > 0 || hasAmbiguousParts(each, item));
  }
  if (type.kind !== "json") return false;
  if (typeof value === "string") return MAY_BE_TYPED.test(value);
  if (typeof value !== "object") return typeof value === "number";
  const isReordered = !Array.isArray(value) && /^\d+$/.test(Object.keys(value)[0] ?? "");
  return isReordered || Object.values(value).some((part) => hasAmbiguousParts(part, type));
}

/** Decodes a document with the types and the order of its fields. */
export function storedDocument(bytes: Uint8Array): Stored {
  function parts(at: number, decoded: unknown, isArray: boolean): Stored {
    const entries = [...BSON.onDemand.parseToElements(bytes, at)].map(([type, start, length, offset], i) => {
      const name = isArray ? String(i) : Buffer.from(bytes.buffer, bytes.byteOffset + start, length).toString();
      const value = (decoded as Record<string, unknown> | undefined)?.[name];
      const isNested = type === BSONType.object || type === BSONType.array;
      const part = isNested
        ? parts(offset, value, type === BSONType.array)
        : new Scalar(TYPE_NAMES.get(type) ?? "", value);
      return [name, part] as const;
    });
    return isArray ? entries.map(([, part]) => part) : new Map(entries);
  }
  return parts(0, BSON.deserialize(bytes, DECODING), false);
}

export function storedAt(document: Stored, path: string): Stored | undefined {
  return path
    .split(".")
    .reduce<Stored | undefined>((at, step) => (at instanceof Map ? at.get(step) : undefined), document);
}

/**
 * An array or JSON in the types of the `old` one that it replaces. A part keeps its stored form if it stayed in place
 * or moved within its array. A new part takes the type of what was in its place, or of the other items of its array.
 * Failing that, it may be an ObjectId or the like that moved to another key. `usual` gives the form of any other.
 */
export function inStoredTypes(
  value: unknown,
  old: Stored | undefined,
  columnType: Type,
  usual: (part: unknown, type: Type) => unknown,
): unknown {
  const type = columnType.kind === "array" ? columnType.item.type : columnType;
  const read = bsonReader(type);
  /** The old scalars by their path without array indexes, and then by what they read as. */
  const byPath = new Map<string, Map<unknown, Scalar>>();
  const typed = new Map<unknown, Scalar>();

  function index(at: Stored, path: string): void {
    if (Array.isArray(at)) for (const item of at) index(item, path);
    else if (at instanceof Map) for (const [name, part] of at) index(part, `${path}\0${name}`);
    else if (at.decoded !== null && at.decoded !== undefined) {
      const reading = read(at.decoded);
      byPath.set(path, (byPath.get(path) ?? new Map()).set(reading, at));
      if (JSON_TYPES.includes(at.type)) typed.set(reading, at);
    }
  }

  function merge(part: unknown, at: Stored | undefined, path: string): unknown {
    if (part === null) return null;
    if (Array.isArray(part)) return part.map((item, i) => merge(item, Array.isArray(at) ? at[i] : undefined, path));
    if (isPlainObject(part)) {
      const fields = at instanceof Map ? at : new Map<string, Stored>();
      const names = [...new Set([...fields.keys(), ...Object.keys(part)])].filter((name) => Object.hasOwn(part, name));
      return new Map(names.map((name) => [name, merge(part[name], fields.get(name), `${path}\0${name}`)]));
    }
    const own = at instanceof Scalar && at.decoded !== null && at.decoded !== undefined ? at : undefined;
    const same = own && read(own.decoded) === part ? own : byPath.get(path)?.get(part);
    if (same) return same.form;
    const model = own ?? byPath.get(path)?.values().next().value;
    return (model && inBsonType(model.type, part, type)) ?? typed.get(part)?.form ?? usual(part, type);
  }

  if (old) index(old, "");
  return merge(value, old, "");
}
