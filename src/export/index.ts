// `setwise/csv`: the adapter, and the export, which reads sets and so cannot be part of an adapter.
export { csv } from "../../adapters/csv/index.js";
export type { CsvColumnOptions, CsvOptions, CsvTableOptions } from "../../adapters/csv/options.js";
export { type CsvExportOptions, toCsv, writeCsv } from "./csv.js";
