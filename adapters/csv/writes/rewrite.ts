import { SetwiseError } from "../../../src/errors.js";
import type { Row } from "../../../src/plan/evaluate.js";
import { type Column, columnDetails } from "../../../src/plan/table.js";
import type { Delete, Update, WriteResult } from "../../../src/plan/write.js";
import { columnsReader, KeyChecker, recordMatcher } from "../../../src/source/record-writes.js";
import { isUnchanged } from "../../../src/source/unchanged.js";
import { checkSingle, uniqueKeys } from "../../../src/source/write-errors.js";
import { IdCheck } from "../duplicates.js";
import { encode } from "../encoding.js";
import type { Header } from "../header.js";
import { keyReader, valueReader } from "../keys.js";
import { type CsvRecord, writtenCells } from "../records.js";
import type { Sheet } from "../sheet.js";
import type { Survey } from "../survey.js";
import { RowWriter } from "./row-writer.js";

/** An update or a delete, as the new content of a file. What it does not change is copied as it is. */
export class Rewrite {
  /** Whether the content differs from the file's. Like `result`, it is known once the content has been read. */
  changes = false;
  readonly #sheet: Sheet;
  readonly #survey: Survey;
  readonly #write: Update | Delete;
  readonly #rows: Row[] = [];
  #count = 0;

  constructor(sheet: Sheet, survey: Survey, write: Update | Delete) {
    this.#sheet = sheet;
    this.#survey = survey;
    this.#write = write;
  }

  get result(): WriteResult {
    return { count: this.#count, ...(this.#returns && { rows: this.#rows }) };
  }

  get #returns(): boolean {
    return this.#write.kind === "update" && this.#write.returning;
  }

  async *content(): AsyncGenerator<Buffer> {
    const [sheet, write] = [this.#sheet, this.#write];
    const { table, layout } = sheet;
    const assigned = write.kind === "update" ? write.set.map(({ column }) => column) : [];
    const keys = uniqueKeys(table).filter((key) => key.some((column) => assigned.includes(column)));
    const checkers = keys.map((key) => new KeyChecker(key));
    const writer = new RowWriter(sheet, this.#survey);
    const replaced = new Map<CsvRecord, string>();
    const ids = sheet.checksIds ? new IdCheck(table) : undefined;
    const unpads = await this.#leavesLonePaddedRow();

    yield encode(layout.header.preamble, this.#survey.encoding);
    const batches = sheet.visit((format) => {
      const match = recordMatcher(write, format);
      const readOld = assigned.map((column) => valueReader(column, format));
      const readKeys = keys.map((key) => keyReader(key, format));
      const kept = this.#returns ? table.columns.filter((column) => !assigned.includes(column)) : [];
      const readKept = columnsReader(table, kept, format);
      const readId = ids && columnsReader(table, table.id, format);
      return (record, at) => {
        if (readId) ids.add(readId(record, at));
        const values = match(record, at);
        if (!values && unpads) replaced.set(record, unpadded(record, layout.header));
        if (!values) return;
        const after = (columns: readonly Column[], others: (column: Column, i: number) => unknown): Row =>
          columns.map((column, i) =>
            assigned.includes(column) ? values[assigned.indexOf(column)] : others(column, i),
          );
        const changed = assigned.filter((column, i) => !isUnchanged(column.type, readOld[i](record), values[i]));
        if (layout.numbered && (write.kind === "delete" || changed.includes(layout.numbered)))
          throw renumbering(layout.numbered, write.kind);
        for (const [i, key] of keys.entries()) {
          const own = readKeys[i](record);
          checkers[i].claim(after(key, (_, part) => own[part]));
        }
        if (this.#returns) {
          const own = readKept(record, at);
          this.#rows.push(after(table.columns, (column) => own[kept.indexOf(column)]));
        }
        const text =
          write.kind === "delete"
            ? ""
            : writer.changed(
                record,
                changed,
                after(changed, () => null),
              );
        if (text !== record.text) replaced.set(record, text);
        this.#count++;
      };
    });
    for await (const records of batches) {
      this.changes ||= replaced.size > 0;
      yield encode(records.map((record) => replaced.get(record) ?? record.text).join(""), this.#survey.encoding);
      replaced.clear();
    }

    await ids?.finish((take) =>
      sheet.visitAll((format) => {
        const readId = columnsReader(table, table.id, format);
        return (record, at) => take(readId(record, at), at);
      }),
    );
    checkSingle(write, this.#count);
    if (keys.length === 0 || !this.changes) return;
    await sheet.visitAll((format) => {
      const match = recordMatcher(write, format);
      const readKeys = keys.map((key) => keyReader(key, format));
      return (record, at) => {
        if (!match(record, at)) for (const [i, read] of readKeys.entries()) checkers[i].check(read(record));
      };
    });
  }

  /** Empty cells past the header would make the only row ragged. */
  async #leavesLonePaddedRow(): Promise<boolean> {
    if (this.#write.kind !== "delete" || this.#survey.width <= this.#sheet.layout.header.names.length) return false;
    let left = 0;
    await this.#sheet.visitAll((format) => {
      const match = recordMatcher(this.#write, format);
      return (record, at) => {
        if (!match(record, at)) left++;
      };
    });
    return left === 1;
  }
}

function unpadded(record: CsvRecord, header: Header): string {
  return writtenCells(record, header).slice(0, header.names.length).join(header.delimiter) + header.lineEnd;
}

function renumbering(id: Column, kind: "update" | "delete"): SetwiseError {
  const effect = kind === "delete" ? "deleting a row would give its id to the next" : "they cannot be changed";
  const message = `The ids of table "${id.table.name}" are row numbers, so ${effect}. Add an id column to its file.`;
  return new SetwiseError("unsupported", message, columnDetails(id));
}
