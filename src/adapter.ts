export type { Row } from "./plan/evaluate.js";
export type { Expr, Query } from "./plan/query.js";
export { type Column, storedName, type Table } from "./plan/table.js";
export type { Write, WriteResult } from "./plan/write.js";
export type { Capabilities } from "./source/capabilities.js";
export { locationOf } from "./source/location.js";
export { rowReader, tableOf } from "./source/row-reader.js";
export type { Fragment, Source, Statement, Transaction, WriteStatement } from "./source/source.js";
export { PartialWrite } from "./source/write-errors.js";
