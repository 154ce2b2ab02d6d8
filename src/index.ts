export type { CacheStats } from "./cache/cache.js";
export type { CachedOptions, CacheOptions } from "./cache/options.js";
export type { QueryMessage } from "./engine/diagnostics.js";
export type { ExplainOptions } from "./engine/explain.js";
export type { Page, PageOptions } from "./engine/page.js";
export type { FetchOptions, QueryEvent } from "./engine/run.js";
export type { AppliedWrite } from "./errors.js";
export { type ErrorCode, SetwiseError } from "./errors.js";
export type { SoftDeleteMethods } from "./extensions/soft-delete.js";
export { softDelete } from "./extensions/soft-delete.js";
export { timestamps } from "./extensions/timestamps.js";
export { type StandardSchema, validate } from "./extensions/validate.js";
export type { Limits } from "./limits.js";
export type { CacheControl } from "./model/cache-control.js";
export { type ColumnType, t } from "./model/columns.js";
export type { DataSet, Many, One } from "./model/data-set.js";
export type { FieldDescription, ReferenceDescription, SetDescription } from "./model/describe.js";
export type { Expr, Ordering } from "./model/expr.js";
export type {
  ExtendedTable,
  Extension,
  ExtensionAccess,
  PendingDelete,
  PendingInsert,
  PendingUpdate,
  PendingWrite,
  WriteOutcome,
} from "./model/extension.js";
export type { Transaction } from "./model/federation.js";
export { type CloseOptions, type Federation, type FederationOptions, federation } from "./model/federation.js";
export { type Join, join } from "./model/join.js";
export type { Condition, Typed, ValuesOfKind } from "./model/kinds.js";
export {
  type PreparedArguments,
  type PreparedOptions,
  type PreparedParameters,
  type PreparedScalar,
  type PreparedSet,
  prepare,
} from "./model/prepare.js";
export type { RowSet, Selection } from "./model/row-set.js";
export type { Fields, Picked, RowOf, Selected, Single, SingleIf, Values } from "./model/rows.js";
export type { Scalar } from "./model/scalar.js";
export type { Sql } from "./model/sql/fragment.js";
export type { SqlRunner } from "./model/sql/runner.js";
export type { SelectQuery } from "./model/sql/select-query.js";
export { sql } from "./model/sql/sql.js";
export type { ChangeQuery, InsertQuery, WriteQuery } from "./model/sql/write-queries.js";
export { embedded, type TableOptions, table } from "./model/table.js";
export type { TransactionOptions } from "./model/transactions.js";
export { type UntypedOperator, type UntypedRow, type UntypedSet, untyped } from "./model/untyped.js";
export { when } from "./model/when.js";
export type { BulkOptions } from "./model/writes/hooks.js";
export type { InsertOptions } from "./model/writes/insert.js";
export type { DataRecord, NewRow, Patch, RecordMethods, RecordsWith, Supplies } from "./model/writes/types.js";
export type { Strategy } from "./plan/nodes.js";
export type { PlanStep, StepFigures } from "./planner/explain.js";
export type { Explanation } from "./planner/explanation.js";
export { checkSchema } from "./schema/check.js";
export { createSchema, type SchemaChange } from "./schema/create.js";
export type { SchemaProblem } from "./schema/problem.js";
export type { Source } from "./source/source.js";
export type { Json } from "./values/json.js";
