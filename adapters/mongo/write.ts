import type { MongoBulkWriteError } from "mongodb";
import type { Column, Table } from "../../src/plan/table.js";
import type { WriteResult } from "../../src/plan/write.js";
import { duplicate, PartialWrite, violation } from "../../src/source/write-errors.js";
import { CODES, codeOf } from "./codes.js";
import { oversized } from "./limits.js";
import { pathOf } from "./paths.js";
import type { Context } from "./runner.js";
import { brokenRule } from "./validation.js";

/** The server refuses the whole command with these, before it looks at a document. */
const COMMAND_REFUSALS: readonly number[] = [
  CODES.Unauthorized,
  CODES.AuthenticationFailed,
  CODES.InvalidNamespace,
  CODES.CommandNotSupportedOnView,
  CODES.APIStrictError,
];
/** A document has grown past 16 MB. The last two codes have no name. */
const TOO_LARGE: readonly number[] = [CODES.BSONObjectTooLarge, 17419, 17420];
/** It refuses one document with these. After any other code, such as that of a lost shard, the outcome is unknown. */
const REFUSALS: readonly number[] = [
  ...COMMAND_REFUSALS,
  ...TOO_LARGE,
  CODES.BadValue,
  CODES.FailedToParse,
  CODES.TypeMismatch,
  CODES.Overflow,
  CODES.IllegalOperation,
  CODES.PathNotViable,
  CODES.ConflictingUpdateOperators,
  CODES.DollarPrefixedFieldName,
  CODES.InvalidIdField,
  CODES.ShardKeyNotFound,
  CODES.ImmutableField,
  CODES.InvalidOptions,
  CODES.DocumentValidationFailure,
  CODES.CannotIndexParallelArrays,
  CODES.ConversionFailure,
  CODES.DuplicateKey,
];

export interface MongoWrite {
  readonly text: string;
  run(context: Context): Promise<WriteResult>;
}

/** What a failed write command left behind. */
export interface Outcome {
  /** The documents that are known to stay written. */
  readonly count: number;
  /** Whether more may be. */
  readonly uncertain: boolean;
  /** The server's errors for single operations, in order. */
  readonly refused: readonly { readonly index: number; readonly message: string; readonly code: number }[];
}

/** `isMulti` is for an operation on many documents, of which the server gives no count when it stops. */
export function outcomeOf(error: unknown, isMulti = false): Outcome {
  const { name, result, writeErrors } = error as MongoBulkWriteError;
  // What the write concern has not confirmed, a failover may still roll back.
  if (name === "MongoWriteConcernError" || result?.getWriteConcernError?.())
    return { count: 0, uncertain: true, refused: [] };
  const refused = [writeErrors ?? []]
    .flat()
    .map((each) => ({ index: Number(each.index), message: each.errmsg ?? "", code: codeOf(each) }))
    .sort((a, b) => a.index - b.index);
  const certain = isMulti ? COMMAND_REFUSALS : REFUSALS;
  return {
    count: result?.insertedCount + result?.matchedCount + result?.deletedCount || 0,
    uncertain: ![error, ...refused].every((each) => certain.includes(codeOf(each))),
    refused,
  };
}

/** The error for a write that had this outcome. */
export function failureOf(cause: unknown, { count, uncertain }: Pick<Outcome, "count" | "uncertain">): unknown {
  return count > 0 || uncertain ? new PartialWrite(cause, count, uncertain) : cause;
}

/** A broken rule as Setwise's own error. Any other error is left as it is. */
export function causeOf(error: unknown, table: Table): unknown {
  const code = codeOf(error);
  const { message, errInfo, writeErrors } = error as MongoBulkWriteError;
  if (code === CODES.DuplicateKey)
    return duplicate(table, clashing({ code, message }, table), undefined, error, DUPLICATE.exec(message)?.[1]);
  if (code === CODES.DocumentValidationFailure)
    return violation(table, brokenRule(errInfo ?? [writeErrors ?? []].flat()[0]?.errInfo), error);
  return TOO_LARGE.includes(code) ? oversized(table) : error;
}

const DUPLICATE = / index: (.*?) (?:collation: .* )?dup key: \{ (.*) \}/s;

/** A bulk write's error names the key only in its message. */
export function clashing({ code, message }: { code: number; message: string }, table: Table): Column[] {
  const index = code === CODES.DuplicateKey ? DUPLICATE.exec(message) : null;
  if (!index) return [];
  const keys = `, ${index[2].replace(/"(\\.|[^"\\])*"/gs, '""')}`;
  return table.columns.filter((column) => keys.includes(`, ${pathOf(column)}: `));
}
