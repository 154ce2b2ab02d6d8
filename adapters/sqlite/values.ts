import type { Encoding } from "../../src/source/decode.js";
import { formatScaled, toScaled } from "../../src/values/decimal.js";
import { type Reader, textReader, valueReader } from "../../src/values/read.js";
import type { Type } from "../../src/values/types.js";
import { toText } from "../../src/values/write.js";

/** SQLite's storage classes, as the driver gives them: INTEGER is a bigint, and REAL a number. */
export type Cell = null | bigint | number | string | Uint8Array;

/** Inside a statement, an integer past 64 bits is a blob of this and its digits, which equals no stored number. */
const WIDE = "wide:";

export function isInt64(value: unknown): boolean {
  return typeof value !== "bigint" || BigInt.asIntN(64, value) === value;
}

/** A value as Setwise stores it. */
export function toCell(value: unknown, { kind }: Type): Cell {
  if (value === null) return null;
  switch (kind) {
    case "int":
    case "bigint":
    case "boolean":
      return isInt64(value) ? BigInt(value as number) : Buffer.from(`${WIDE}${value}`);
    case "float":
    case "bytes":
      return value as Cell;
    default:
      return kind === "json" ? JSON.stringify(value) : toText(value);
  }
}

/** The one form that a value has inside a statement, so that equal values are equal cells. */
export function canonical(value: unknown, type: Type): Cell {
  return type.kind === "decimal" && value !== null
    ? (formatScaled(toScaled(value), undefined) as string)
    : toCell(value, type);
}

/** Reads a cell. A column may hold any storage class, but only those that compare as the type does will fit. */
export function reader(type: Type): Reader<Cell> {
  const [read, readText] = [valueReader(type), textReader(type)];
  switch (type.kind) {
    case "int":
    case "float":
    case "decimal":
      return read;
    case "bigint":
      return (cell) => {
        if (typeof cell === "string") return undefined;
        const text = cell instanceof Buffer ? cell.toString() : "";
        return text.startsWith(WIDE) ? readText(text.slice(WIDE.length)) : read(cell);
      };
    case "boolean":
      return (cell) => (cell === 1n || cell === 1 ? true : cell === 0n || cell === 0 ? false : undefined);
    case "bytes":
      return (cell) => (typeof cell === "string" ? undefined : read(cell));
    case "uuid":
    case "objectId":
      // Keys are looked up in both cases, so one in mixed case could be read but never found.
      return (cell) =>
        typeof cell === "string" && !(/[a-f]/.test(cell) && /[A-F]/.test(cell)) ? read(cell) : undefined;
    case "json":
      // A column declared as JSON keeps a number as a number.
      return (cell) => (typeof cell === "object" ? undefined : readText(String(cell)));
    default:
      return (cell) => (typeof cell === "string" ? readText(cell) : undefined);
  }
}

/** A cell as text that says its storage class, since JSON has no blobs and may round a number. */
export function pack(cell: Cell): string | null {
  if (cell === null) return null;
  if (typeof cell === "object") return `x${Buffer.from(cell).toString("hex")}`;
  return `${typeof cell === "bigint" ? "i" : typeof cell === "number" ? "r" : "t"}${cell}`;
}

const UNPACK: Readonly<Record<string, (text: string) => Cell>> = {
  i: BigInt,
  r: Number,
  t: String,
  x: (hex) => Buffer.from(hex, "hex"),
};

/** Anything that is not packed, such as a nested array, stays as it is. */
export function unpack(packed: unknown): unknown {
  return typeof packed === "string" && packed[0] in UNPACK ? UNPACK[packed[0]](packed.slice(1)) : packed;
}

function unpackAll(raw: unknown): unknown[] {
  return ((typeof raw === "string" ? JSON.parse(raw) : raw) as unknown[]).map(unpack);
}

export const encoding: Encoding = { reader, items: unpackAll, fields: unpackAll };
