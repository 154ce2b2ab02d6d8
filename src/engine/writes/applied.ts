import { type AppliedWrite, messageOf, SetwiseError } from "../../errors.js";

/** A statement that took effect, or may have. */
export interface Logged extends AppliedWrite {
  readonly location: string;
}

/** What can be said of a statement whose commit got no answer. */
export function inDoubt(entry: Omit<Logged, "rows" | "uncertain">): Logged {
  return { ...entry, rows: 0, uncertain: true };
}

export function withApplied(error: unknown, log: Iterable<Logged>): SetwiseError {
  const totals = new Map<string, AppliedWrite>();
  for (const { location, ...entry } of log) {
    const key = JSON.stringify([location, entry.table, entry.kind]);
    const sum = totals.get(key);
    totals.set(
      key,
      sum ? { ...entry, rows: sum.rows + entry.rows, uncertain: sum.uncertain || entry.uncertain } : entry,
    );
  }
  const applied = [...totals.values()];
  const summary = applied.map(
    ({ kind, rows, table, uncertain }) => `${kind} of ${uncertain ? "at least " : ""}${rows} in "${table}"`,
  );
  const outcome = applied.every(({ kind }) => kind === "sql")
    ? "If the SQL writes, it may have been applied."
    : `This stays applied: ${summary.join(", ")}.`;
  const message = `${messageOf(error)} ${outcome}`;
  if (!(error instanceof SetwiseError)) return new SetwiseError("interrupted", message, { applied, cause: error });
  return new SetwiseError(error.code, message, { ...error, cause: error.cause, applied });
}
