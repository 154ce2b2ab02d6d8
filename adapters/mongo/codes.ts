/** The server's error codes that the adapter acts on, by their `codeName`. */
export const CODES = {
  BadValue: 2,
  FailedToParse: 9,
  Unauthorized: 13,
  TypeMismatch: 14,
  Overflow: 15,
  AuthenticationFailed: 18,
  IllegalOperation: 20,
  NamespaceNotFound: 26,
  PathNotViable: 28,
  ConflictingUpdateOperators: 40,
  MaxTimeMSExpired: 50,
  DollarPrefixedFieldName: 52,
  InvalidIdField: 53,
  ShardKeyNotFound: 61,
  ImmutableField: 66,
  InvalidOptions: 72,
  InvalidNamespace: 73,
  WriteConflict: 112,
  DocumentValidationFailure: 121,
  CommandNotSupportedOnView: 166,
  OptionNotSupportedOnView: 167,
  CannotIndexParallelArrays: 171,
  ConversionFailure: 241,
  APIStrictError: 323,
  TransactionTooLargeForCache: 388,
  BSONObjectTooLarge: 10334,
  DuplicateKey: 11000,
} as const;

/** A client's BSON options decide whether the code is a number or an Int32. */
export function codeOf(error: unknown): number {
  return Number((error as { code?: unknown } | undefined)?.code);
}

/** A handler that gives `fallback` for an error with one of these codes, and throws any other. */
export function onCodes<T>(codes: readonly number[], fallback: T): (error: unknown) => T {
  return (error) => {
    if (codes.includes(codeOf(error))) return fallback;
    throw error;
  };
}
