/** What went wrong, in a form that programs can rely on. docs/errors.md explains each code. */
export type ErrorCode =
  | "invalid_model"
  | "invalid_query"
  | "invalid_value"
  | "invalid_cursor"
  | "invalid_transaction"
  | "conflict"
  | "not_found"
  | "outside_set"
  | "read_only"
  | "interrupted"
  | "overflow"
  | "limit_exceeded"
  | "unsupported"
  | "source_failed"
  | "compute_failed"
  | "aborted"
  | "timeout"
  | "closed";

/** What a failed call had already written to one table, and could not take back. */
export interface AppliedWrite {
  /** The source's name in `federation({ sources })`. */
  readonly source: string;
  /** The table's stored name, or "*" for SQL that does not say which tables it writes. */
  readonly table: string;
  /** What was done to the rows; "sql" for a statement that `db.sql` ran. */
  readonly kind: "insert" | "update" | "delete" | "sql";
  /** For an insert, these are the first rows that were given. */
  readonly rows: number;
  /** Whether there may be more: the store did not say how far its last statement got. */
  readonly uncertain: boolean;
}

export interface ErrorDetails {
  readonly applied?: readonly AppliedWrite[];
  readonly source?: string | undefined;
  readonly table?: string | undefined;
  readonly column?: string | undefined;
  readonly constraint?: string | undefined;
  readonly row?: unknown;
  readonly cause?: unknown;
}

/** The one error class that Setwise throws. */
export class SetwiseError extends Error {
  /** The same for every code. */
  override readonly name = "SetwiseError";
  /** Test this and not the message, which may change. */
  readonly code: ErrorCode;
  /** The source's name in `federation({ sources })`. */
  readonly source: string | undefined;
  /** The table's stored name. */
  readonly table: string | undefined;
  /** The column's name in the model. */
  readonly column: string | undefined;
  /** The store's name for the constraint or index that a write broke. */
  readonly constraint: string | undefined;
  /** The id of the row concerned: an array if the id is composite. */
  readonly row: unknown;
  /** What a failed write leaves changed. Empty if nothing. */
  readonly applied: readonly AppliedWrite[];

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.source = details.source;
    this.table = details.table;
    this.column = details.column;
    this.constraint = details.constraint;
    this.row = details.row;
    this.applied = details.applied ?? [];
  }
}

export function invalidQuery(message: string, details?: ErrorDetails): SetwiseError {
  return new SetwiseError("invalid_query", message, details);
}

export function messageOf(error: unknown): string {
  // Node reports a refused connection to a name with several addresses as an AggregateError with no message.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** Reports the failure of a user's callback that no call can fail for. */
export function warnOfCallback(name: string, error: unknown): void {
  process.emitWarning(`${name} failed: ${messageOf(error)}`, "SetwiseWarning");
}
