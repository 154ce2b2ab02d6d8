import type { Term } from "../../plan/logical.js";
import type { Choice, OperandPart, PlainPart, SqlNode, SqlPart } from "../../plan/sql.js";
import type { TableName } from "../../plan/table.js";
import type { Typed } from "../../values/types.js";

export type Piece = PlainPart | { readonly kind: OperandPart["kind"]; readonly term: Term } | Choice<Piece>;

/** SQL that is being put together. */
export interface Draft {
  readonly pieces: readonly Piece[];
  /** The tables that it reads besides those among its pieces; undefined if its text may read any. */
  readonly reads: readonly TableName[] | undefined;
  /** The tables that it is known to change. */
  readonly writes: readonly TableName[];
  /** Whether, as a statement, it may change any table. */
  readonly unchecked: boolean;
}

/** A string here is always this package's own text or a template's, never an argument that a caller passed. */
export type Item = Piece | Draft | readonly Item[] | undefined | false;

export function draft(...items: readonly Item[]): Draft {
  const pieces: Piece[] = [];
  const writes: TableName[] = [];
  let reads: TableName[] | undefined = [];
  const add = (item: Item): void => {
    if (!item) return;
    if (Array.isArray(item)) for (const each of item) add(each);
    else if (typeof item === "string" || "kind" in item) pieces.push(item);
    else {
      const part = item as Draft;
      for (const piece of part.pieces) pieces.push(piece);
      writes.push(...part.writes);
      if (part.reads) reads?.push(...part.reads);
      else reads = undefined;
    }
  };
  add(items);
  return { pieces, reads, writes, unchecked: false };
}

export function separated(items: readonly Item[], separator: Item = ", "): Item[] {
  return items.flatMap((item, i) => (i === 0 ? [item] : [separator, item]));
}

export function bracketed(...items: readonly Item[]): Draft {
  return draft("(", items, ")");
}

/** SQL that differs by dialect. */
export function choice(options: Readonly<Record<string, Draft>>): Draft {
  const entries = Object.entries(options);
  const piece: Piece = { kind: "choice", options: entries.map(([name, { pieces }]) => [name, pieces]) };
  return { ...draft(Object.values(options)), pieces: [piece], unchecked: entries.some(([, each]) => each.unchecked) };
}

/** Takes these names for common table expressions, which have no schema and are no stored tables. */
export function shadowing(names: readonly string[], sql: Draft): Draft {
  const rename = (piece: Piece): Piece => {
    if (typeof piece === "string") return piece;
    if (piece.kind === "choice")
      return { ...piece, options: piece.options.map(([dialect, pieces]) => [dialect, pieces.map(rename)]) };
    const isShadowed = piece.kind === "table" && names.includes(piece.name);
    return isShadowed ? { kind: "name", name: piece.name } : piece;
  };
  return names.length === 0 ? sql : { ...sql, pieces: sql.pieces.map(rename) };
}

/** The finished SQL as a node of a plan. */
export function nodeOf(sql: Draft, { type, nullable }: Typed): SqlNode<Term> {
  const args: Term[] = [];
  const tables: TableName[] = [];
  const operands = new Map<Piece, SqlPart>();
  const partOf = (piece: Piece): SqlPart => {
    if (typeof piece === "string") return piece;
    if (piece.kind === "choice")
      return { ...piece, options: piece.options.map(([dialect, pieces]) => [dialect, pieces.map(partOf)]) };
    if (piece.kind === "table") tables.push(piece);
    if (!("term" in piece)) return piece;
    if (!operands.has(piece)) operands.set(piece, { kind: piece.kind, index: args.push(piece.term) - 1 });
    return operands.get(piece) as SqlPart;
  };
  const parts = sql.pieces.map(partOf);
  return { kind: "sql", parts, args, reads: sql.reads && [...sql.reads, ...tables], type, nullable };
}
