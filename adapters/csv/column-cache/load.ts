import type { Column } from "../../../src/plan/table.js";
import { recordFormat, SurveyNeeded } from "../cells.js";
import type { TableFiles } from "../files.js";
import { columnOptions } from "../options.js";
import { Sheet } from "../sheet.js";
import type { Survey } from "../survey.js";
import { DictionaryBuilder } from "./dictionary-builder.js";
import { fitsNumbers, NumberBuilder, TooWide } from "./number-builder.js";
import { grids, Irregular, looksRegular } from "./split.js";
import type { Builder, Vector } from "./vector.js";

export interface Load {
  readonly files: TableFiles;
  readonly paths: readonly string[];
  readonly columns: readonly Column[];
  /** How many rows to make room for at first. */
  readonly rows: number;
  /** Is told of the memory that the columns take so far, and throws if that is too much. */
  readonly claim: (bytes: number) => void;
  readonly signal: AbortSignal;
}

export interface Loaded {
  readonly rows: number;
  readonly vectors: ReadonlyMap<Column, Vector>;
  /** Of each file, as it was read. */
  readonly stamps: readonly (string | undefined)[];
  readonly checksIds: boolean;
}

/** Reads some columns of all of a table's rows. What it throws only says that it could not: streaming tells why. */
export async function loadColumns(load: Load, wide: readonly Column[] = []): Promise<Loaded> {
  const { files, paths, columns, signal } = load;
  load.claim(columns.length * load.rows * Float32Array.BYTES_PER_ELEMENT);
  const builders = columns.map((column) =>
    fitsNumbers(column.type) && !wide.includes(column)
      ? new NumberBuilder(column, columnOptions(files.options, column), load.rows)
      : new DictionaryBuilder(column, load.rows, columns.length),
  );
  const claim = (): void => load.claim(builders.reduce((bytes, builder) => bytes + builder.bytes, 0));
  const stamps: (string | undefined)[] = [];
  let first: Sheet | undefined;
  let rows = 0;
  try {
    for (const path of paths) {
      rows = await Sheet.with(files, { path }, signal, (sheet) => {
        first ??= sheet;
        if (sheet.layout.numbered !== first.layout.numbered) throw new Error("The files differ in their ids.");
        stamps.push(sheet.file.stamp);
        return fill(sheet, builders, rows, claim);
      });
    }
  } catch (error) {
    if (!(error instanceof TooWide)) throw error;
    builders.length = 0;
    return loadColumns(load, [...wide, error.column]);
  }
  const vectors = new Map(builders.map((builder) => [builder.column, builder.finish()]));
  return { rows, vectors, stamps, checksIds: first?.checksIds === true };
}

/** Adds a file's rows to those `before`, and gives the number of them all. */
async function fill(sheet: Sheet, builders: readonly Builder[], before: number, claim: () => void): Promise<number> {
  let survey: Survey | undefined;
  let isRegular = true;
  for (;;) {
    const format = recordFormat(sheet.layout, sheet.options, survey);
    for (const builder of builders) builder.begin(before, format.reader(builder.column));
    try {
      return await (isRegular && looksRegular(sheet) ? fromBytes : fromRecords)(sheet, builders, before, claim);
    } catch (error) {
      if (error instanceof SurveyNeeded) survey = await sheet.survey();
      else if (error instanceof Irregular) isRegular = false;
      else throw error;
    }
  }
}

const fromBytes: typeof fill = async (sheet, builders, before, claim) => {
  const { layout } = sheet;
  const indexes = builders.map(({ column }) => (column === layout.numbered ? undefined : layout.indexOf(column)));
  let rows = before;
  for await (const grid of grids(sheet)) {
    for (const [i, builder] of builders.entries()) {
      const index = indexes[i];
      if (index !== undefined) builder.addAll(grid, index);
      else for (let row = 1; row <= grid.rows; row++) builder.add(rows + row);
    }
    rows += grid.rows;
    claim();
  }
  return rows;
};

const fromRecords: typeof fill = async (sheet, builders, before, claim) => {
  const format = recordFormat(sheet.layout, sheet.options);
  const finders = builders.map(({ column }) => format.finder(column));
  let rows = before;
  for await (const records of sheet.records(before)) {
    for (const record of records) {
      if (record.number === 0) continue;
      for (let i = 0; i < builders.length; i++) builders[i].add(finders[i](record));
      rows++;
    }
    claim();
  }
  return rows;
};
