import { Exact } from "./exact.js";
import { compare, float, matches, widen } from "./values.js";

const and = (...tests) => (tests.includes(false) ? false : tests.includes(null) ? null : true);
const not = (test) => (test === null ? null : !test);
const or = (...tests) => not(and(...tests.map(not)));
const ordering = (holds) => (a, b) => (a === null || b === null ? null : holds(compare(a, b)));
const [gte, lte] = [ordering((sign) => sign >= 0), ordering((sign) => sign <= 0)];
const int = (number: number) => Exact.of(number, { kind: "int" });
const datePart = (start: number, end: number) => (at) => int(Number(new Date(at).toISOString().slice(start, end)));

/** Operators that have their own rule for null. Each is given its operands' values, then its node. */
const LENIENT = {
  and: (values) => and(...values),
  or: (values) => or(...values),
  isNull: ([a]) => a === null,
  isNotNull: ([a]) => a !== null,
  between: ([a, low, high]) => and(gte(a, low), lte(a, high)),
  coalesce: ([a, b], { type }) => widen(a ?? b, type),
  when: ([test, a, b], { type }) => widen(test === true ? a : b, type),
  in: ([a, items], { args }) => {
    if (items.length === 0) return false;
    const type = args[1]?.type.item ?? args[0].type;
    return a === null ? null : items.some((item) => matches(a, args[0].type, item, type));
  },
  notIn: (values, node) => not(LENIENT.in(values, node)),
};

function arithmetic(op: string, onFloats) {
  return (a, b, { type }) => (type.kind === "float" ? float(onFloats(float(a), float(b))) : a[op](b).as(type));
}

/** Operators that give null if an operand is. */
const STRICT = {
  not,
  eq: (a, b, { args }) => matches(a, args[0].type, b, args[1].type),
  ne: (a, b, node) => !STRICT.eq(a, b, node),
  gt: (a, b) => !lte(a, b),
  lt: (a, b) => !gte(a, b),
  gte,
  lte,
  has: (items, b, { args }) => items.some((item) => item !== null && matches(item, args[0].type.item, b, args[1].type)),
  add: arithmetic("add", (a, b) => a + b),
  sub: arithmetic("sub", (a, b) => a - b),
  mul: arithmetic("mul", (a, b) => a * b),
  div: (a, b) => (float(b) === 0 ? null : float(float(a) / float(b))),
  round: (a, places, { type }) => widen(Exact.of(a).round(Number(places.digits)), type),
  contains: (a, b) => a.includes(b),
  startsWith: (a, b) => a.startsWith(b),
  endsWith: (a, b) => a.endsWith(b),
  upper: (a) => a.toUpperCase(),
  lower: (a) => a.toLowerCase(),
  concat: (a, b) => a + b,
  length: (a) => int([...a].length),
  year: datePart(0, 4),
  month: datePart(5, 7),
  day: datePart(8, 10),
  hour: datePart(11, 13),
  minute: datePart(14, 16),
  second: datePart(17, 19),
  weekday: (at) => int(((new Date(at).getUTCDay() + 6) % 7) + 1),
  cast,
};

export function apply(node, values) {
  if (LENIENT[node.op]) return LENIENT[node.op](values, node);
  return values.includes(null) ? null : STRICT[node.op](...values, node);
}

function cast(value, { type }) {
  switch (type.kind) {
    case "text":
      if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString("hex")}`;
      return value instanceof Date ? value.toISOString() : String(typeof value === "number" ? Exact.of(value) : value);
    case "timestamp":
      return new Date(`${value}T00:00:00Z`);
    case "date": {
      const day = new Date(value).toJSON()?.slice(0, 10);
      return value instanceof Date || (day === value && /^\d{4}-/.test(day) && day >= "0001") ? day : null;
    }
    case "uuid":
      return value.replace(/[\da-f]/gi, "0") === "00000000-0000-0000-0000-000000000000" ? value.toLowerCase() : null;
    case "objectId":
      return value.replace(/[\da-f]/gi, "0") === "0".repeat(24) ? value.toLowerCase() : null;
    default: {
      if (typeof value === "string" && !/^[+-]?\d{1,100}(\.\d{1,100})?$/.test(value)) return null;
      const number = Exact.of(typeof value === "boolean" ? Number(value) : value);
      const places = type.kind === "int" || type.kind === "bigint" ? 0 : (type.scale ?? number.places);
      return number.places <= places ? widen(number, type) : null;
    }
  }
}
