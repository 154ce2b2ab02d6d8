import { Decimal128 } from "mongodb";
import { isName } from "../../src/plan/table.js";
import { arrayOf, type FoundColumn, type FoundRows, leftOut } from "../../src/source/description.js";
import { Fits } from "../../src/source/inference.js";
import { suggestsMoney } from "../../src/source/name-hints.js";
import { parseScaled } from "../../src/values/decimal.js";
import { isPlainObject } from "../../src/values/json.js";
import { FLOAT, isComparable, type Kind, type Type } from "../../src/values/types.js";
import { bsonReader } from "./values.js";

const KINDS = "int bigint decimal float boolean timestamp date text objectId uuid bytes json".split(" ");
const CANDIDATES = KINDS.map((kind) => ({ kind }) as Type);
const MAX_DEPTH = 6;
const MAX_FIELDS = 1000;
/** A nested document with more fields than this is a map, whose keys are data. */
const MAX_NESTED_FIELDS = 40;
const MONEY_SCALE = 4;

const isStep = (name: string): boolean => isName(name) && !name.includes(".") && !name.startsWith("$");

/** What the values at one path of many documents have in common. */
export class Shape {
  readonly #fits = new Fits(CANDIDATES, bsonReader);
  readonly #fields = new Map<string, Shape>();
  #items: Shape | undefined;
  #values = 0;
  #nulls = 0;
  #documents = 0;
  #arrays = 0;
  #scale = 0;
  #hasDecimal128 = false;

  add(value: unknown, depth = 0): void {
    if (value === null || value === undefined) {
      this.#nulls++;
      return;
    }
    this.#values++;
    if (depth > 0) this.#fits.add(value);
    if (value instanceof Decimal128) this.#hasDecimal128 = true;
    if (value instanceof Decimal128 || (typeof value === "number" && !Number.isInteger(value)))
      this.#scale = Math.max(this.#scale, parseScaled(String(value))?.scale ?? 0);
    if (depth > MAX_DEPTH) return;
    if (Array.isArray(value)) {
      this.#arrays++;
      this.#items ??= new Shape();
      for (const item of value) this.#items.add(item, depth + 1);
    } else if (isPlainObject(value)) {
      this.#documents++;
      for (const [name, inner] of Object.entries(value)) {
        if (!this.#fields.has(name) && this.#fields.size < MAX_FIELDS) this.#fields.set(name, new Shape());
        this.#fields.get(name)?.add(inner, depth + 1);
      }
    }
  }

  /** These documents as rows. Unless they are the `whole` collection, the types leave room for those not seen. */
  rows(name: string, whole: boolean): FoundRows {
    const columns: FoundColumn[] = [];
    const embedded: FoundRows[] = [];
    const notes = this.#fields.size < MAX_FIELDS ? [] : [`Only the first ${MAX_FIELDS} fields are listed.`];
    const visit = (parent: Shape, prefix: string): void => {
      for (const [step, shape] of parent.#fields) {
        const path = prefix + step;
        const items = shape.#arrays === shape.#values ? shape.#items : undefined;
        const inner = items && items.#nulls === 0 && items.#isRecord ? items.rows(path, whole) : undefined;
        const type = shape.#type(step, whole);
        if (!isStep(step)) notes.push(leftOut(path, "its name cannot be part of a path"));
        else if (shape.#isRecord) visit(shape, `${path}.`);
        else if (inner?.columns.length) embedded.push(inner);
        else if (!type) notes.push(leftOut(path, "no one type reads its sampled values"));
        else {
          const nullable = !whole || shape.#values < this.#documents;
          columns.push({ name: path, type, nullable, note: type.kind === "json" ? shape.#whyJson : undefined });
        }
      }
    };
    visit(this, "");
    return { name, columns, embedded, notes };
  }

  /** Whether all are documents, with fields that can be columns. */
  get #isRecord(): boolean {
    const names = [...this.#fields.keys()];
    const isMap = names.length > MAX_NESTED_FIELDS || !names.every(isStep);
    return this.#documents === this.#values && names.length > 0 && !(isMap && this.#can("json"));
  }

  get #whyJson(): string | undefined {
    if (this.#values === 0) return "Null in every sampled document.";
    return this.#documents === this.#values || this.#arrays === this.#values ? undefined : "Of mixed types.";
  }

  #can(kind: Kind): boolean {
    return this.#fits.types.some((type) => type.kind === kind);
  }

  #type(name: string, whole: boolean): Type | undefined {
    if (this.#values === 0) return { kind: "json" };
    const items = this.#arrays === this.#values ? this.#items : undefined;
    const item = items ? items.#type(name, whole) : undefined;
    if (items && item && isComparable(item)) return arrayOf(item, items.#nulls > 0);
    // Text that has looked like a date so far need not go on doing so.
    const first = this.#fits.types.find(({ kind }) => whole || kind !== "date");
    if (!first || !this.#can("decimal")) return first;
    const isMoney = suggestsMoney(name);
    const decimal: Type = { kind: "decimal", scale: whole ? Math.max(this.#scale, isMoney ? 2 : 0) : undefined };
    if (this.#hasDecimal128) return decimal;
    // A price of 5 is stored as an integer, though the next may be 5.50.
    if (first.kind !== "decimal") return isMoney && !whole ? decimal : first;
    const looksExact = isMoney ? this.#scale <= MONEY_SCALE : whole && this.#scale === 2;
    return looksExact || !this.#can("float") ? decimal : FLOAT;
  }
}
