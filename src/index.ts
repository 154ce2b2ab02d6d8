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
export type { Expr, Ordering } from "./model/expressions/expr.js";
export type { Condition, Typed, ValuesOfKind } from "./model/expressions/kinds.js";
export { when } from "./model/expressions/when.js";
export type { Transaction } from "./model/federation.js";
export { type CloseOptions, type Federation, type FederationOptions, federation } from "./model/federation.js";
export type { CacheControl } from "./model/sets/cache-control.js";
export type { DataSet, Many, One } from "./model/sets/data-set.js";
export {
  type PreparedArguments,
  type PreparedOptions,
  type PreparedParameters,
  type PreparedScalar,
  type PreparedSet,
  prepare,
} from "./model/sets/prepare.js";
export type { RowSet, Selection } from "./model/sets/row-set.js";
export type { Fields, Picked, RowOf, Selected, Single, SingleIf, Values } from "./model/sets/rows.js";
export type { Scalar } from "./model/sets/scalar.js";
export { type UntypedOperator, type UntypedRow, type UntypedSet, untyped } from "./model/sets/untyped.js";
export type { Sql } from "./model/sql/fragment.js";
export type { SqlRunner } from "./model/sql/runner.js";
export type { SelectQuery } from "./model/sql/select-query.js";
export { sql } from "./model/sql/sql.js";
export type { ChangeQuery, InsertQuery, WriteQuery } from "./model/sql/write-queries.js";
export { type ColumnType, t } from "./model/tables/columns.js";
export type { FieldDescription, ReferenceDescription, SetDescription } from "./model/tables/describe.js";
export type {
  ExtendedTable,
  Extension,
  ExtensionAccess,
  PendingDelete,
  PendingInsert,
  PendingUpdate,
  PendingWrite,
  WriteOutcome,
} from "./model/tables/extension.js";
export { type Join, join } from "./model/tables/join.js";
export { embedded, type TableOptions, table } from "./model/tables/table.js";
export type { TransactionOptions } from "./model/transactions.js";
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
