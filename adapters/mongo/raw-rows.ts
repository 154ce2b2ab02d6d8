import { BSON } from "mongodb";
import type { Row } from "../../src/plan/evaluate.js";
import type { Fragment } from "../../src/source/source.js";
import { textReader } from "../../src/values/read.js";
import { timestampAt } from "../../src/values/temporal.js";
import { isNumeric, type Kind, type Typed } from "../../src/values/types.js";
import type { RawBatch } from "./batches.js";
import { shortDecimalAt } from "./decimals.js";
import { rowReader } from "./documents.js";
import { DECODING } from "./options.js";
import { bsonReader } from "./values.js";

// Reads plain values from BSON straight into rows. A document with anything else in it, or with a value that does not
// fit, goes through the driver's decoder instead, so every error has one home.

const { BSONType } = BSON;
const NESTED: readonly Kind[] = ["json", "array", "object"];
const UUID_SUBTYPE = 4;

interface Field {
  readonly slot: number;
  /** With its closing zero. */
  readonly name: Buffer;
  readonly kind: Kind;
  readonly nullable: boolean;
  readonly isAnyText: boolean;
  readonly read: (raw: unknown) => unknown;
  readonly readDecimal: ((text: string) => unknown) | undefined;
  /** The field that came after it in the last document, as it will in most. */
  next: Field | undefined;
}

/** Decodes batches whose documents hold a fragment's values at these paths. */
export function batchReader(fragment: Fragment, paths: readonly string[]): (batch: RawBatch) => Row[] {
  if (paths.length === 0) return ({ offsets }) => offsets.map(() => []);
  let toRow: ReturnType<typeof rowReader> | undefined;
  const isFlat =
    new Set(paths).size === paths.length &&
    paths.every((path, slot) => !path.includes(".") && !NESTED.includes(fragment.select[slot].type.kind));
  const fields = isFlat ? fragment.select.map((typed, slot) => fieldOf(typed, slot, paths[slot])) : undefined;

  function byDriver(bytes: Buffer, at: number): Row {
    toRow ??= rowReader(fragment, paths);
    return toRow(BSON.deserialize(bytes.subarray(at, at + bytes.readInt32LE(at)), DECODING));
  }

  return ({ bytes, offsets }) => {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const rows: Row[] = [];
    for (const at of offsets) rows.push((fields && flatRow(bytes, view, at, fields)) ?? byDriver(bytes, at));
    return rows;
  };
}

function fieldOf({ type, nullable }: Typed, slot: number, path: string): Field {
  return {
    slot,
    name: Buffer.from(`${path}\0`),
    kind: type.kind,
    nullable,
    isAnyText: type.kind === "text" && !type.values,
    read: bsonReader(type),
    readDecimal: isNumeric(type) && type.kind !== "float" ? textReader(type) : undefined,
    next: undefined,
  };
}

function flatRow(bytes: Buffer, view: DataView, start: number, fields: readonly Field[]): Row | undefined {
  const row = new Array<unknown>(fields.length);
  let last: Field | undefined;
  let at = start + 4;
  for (let type = bytes[at++]; type !== 0; type = bytes[at++]) {
    let field: Field | undefined = last?.next ?? fields[0];
    if (!isNamed(bytes, at, field)) {
      field = fieldNamed(bytes, at, fields);
      if (!field) return undefined;
      if (last) last.next = field;
    }
    last = field;
    at += field.name.length;
    let value: unknown;
    switch (type) {
      case BSONType.int:
        value = view.getInt32(at, true);
        if (field.kind !== "int") value = field.read(value);
        at += 4;
        break;
      case BSONType.string: {
        const end = at + 4 + view.getInt32(at, true);
        const text = bytes.toString("utf8", at + 4, end - 1);
        // This character may stand for bytes that are not UTF-8.
        if (!text.includes("\ufffd")) value = field.isAnyText ? text : field.read(text);
        at = end;
        break;
      }
      case BSONType.double:
        value = field.read(view.getFloat64(at, true));
        at += 8;
        break;
      case BSONType.long:
        value = field.read(view.getBigInt64(at, true));
        at += 8;
        break;
      case BSONType.date: {
        const ms = view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
        value = field.kind === "timestamp" ? timestampAt(ms) : field.read(new Date(ms));
        at += 8;
        break;
      }
      case BSONType.bool:
        if (field.kind === "boolean") value = bytes[at] === 1;
        at += 1;
        break;
      case BSONType.null:
        if (field.nullable) value = null;
        break;
      case BSONType.decimal: {
        const text = shortDecimalAt(view, at);
        if (text !== undefined) value = field.readDecimal?.(text);
        at += 16;
        break;
      }
      case BSONType.objectId:
        if (field.kind === "objectId") value = bytes.toString("hex", at, at + 12);
        at += 12;
        break;
      case BSONType.binData:
        if (field.kind === "uuid" && view.getInt32(at, true) === 16 && bytes[at + 4] === UUID_SUBTYPE)
          value = hyphenated(bytes.toString("hex", at + 5, at + 21));
        at += 21;
        break;
    }
    if (value === undefined) return undefined;
    row[field.slot] = value;
  }
  for (let slot = 0; slot < row.length; slot++) {
    if (row[slot] !== undefined) continue;
    if (!fields[slot].nullable) return undefined;
    row[slot] = null;
  }
  return row;
}

function fieldNamed(bytes: Buffer, at: number, fields: readonly Field[]): Field | undefined {
  for (const field of fields) if (isNamed(bytes, at, field)) return field;
  return undefined;
}

function isNamed(bytes: Buffer, at: number, { name }: Field): boolean {
  for (let i = 0; i < name.length; i++) if (bytes[at + i] !== name[i]) return false;
  return true;
}

function hyphenated(hex: string): string {
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
}
