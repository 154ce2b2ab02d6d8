import { mkdir } from "node:fs/promises";
import { dirname } from "node:path";
import type { Table } from "../../src/plan/table.js";
import type { SchemaSupport } from "../../src/source/schema.js";
import type { Source } from "../../src/source/source.js";
import { statOf, type TableFiles } from "./files.js";
import { Sheet } from "./sheet.js";

/** Every write keeps to the model's unique keys, and a file has no indexes. */
export function csvSchema(
  filesOf: (table: Table) => TableFiles,
  prepareWrite: NonNullable<Source["prepareWrite"]>,
): SchemaSupport {
  return {
    async describe(table, signal) {
      const files = filesOf(table);
      const [path] = await files.paths();
      if (!(await statOf(path))?.size) return undefined;
      const { present, numbered } = await Sheet.with(files, { path }, signal, async ({ layout }) => layout);
      return { columns: new Map([...present, ...(numbered ? [numbered] : [])].map((column) => [column, {}])) };
    },
    async createTable({ table }, signal) {
      const [path] = await filesOf(table).paths();
      await mkdir(dirname(path), { recursive: true });
      // An insert writes the header of a new file, under the file's lock.
      await prepareWrite({ kind: "insert", table, rows: [], returning: false }).run(signal);
    },
  };
}
