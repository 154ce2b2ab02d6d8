import type pg from "pg";
import { messageOf, SetwiseError } from "../../src/errors.js";
import type { Row } from "../../src/plan/evaluate.js";
import { baseTable, queryOf, storedColumn } from "../../src/plan/query.js";
import { storedName, type Table } from "../../src/plan/table.js";
import { TARGET_ROW, type Write, type WriteResult } from "../../src/plan/write.js";
import { rowDecoder } from "../../src/source/decode.js";
import { outOfRange } from "../../src/source/misfit.js";
import { redact } from "../../src/source/redact.js";
import type { Fragment, Statement, WriteStatement } from "../../src/source/source.js";
import { collision, duplicate, PartialWrite } from "../../src/source/write-errors.js";
import type { Dialect } from "../../src/sql/dialect.js";
import { renderFragment } from "../../src/sql/render.js";
import { type Command, runCommand } from "./command.js";
import type { Connection } from "./connection.js";
import { allowsCopy, copyCommand, insertCommand } from "./insert.js";
import { readRows } from "./read-rows.js";
import { changeStatement } from "./update.js";
import { encoding } from "./values.js";

const NUMBER_OUT_OF_RANGE = "22003";
export const UNIQUE_VIOLATION = "23505";
const COLLISIONS = ["40001", "40P01"];
const LONGEST_TEXT = 2000;

export interface Database {
  /** A statement is tried again in the `wide` dialect if its integers overflow in the `narrow` one. */
  readonly narrow: Dialect;
  readonly wide: Dialect;
  /** To keep out of errors. */
  readonly url: string | undefined;
}

export function prepareRead(fragment: Fragment, connection: Connection, database: Database): Statement {
  const first = renderFragment(fragment, database.narrow);
  async function* run(signal: AbortSignal): AsyncIterable<Row[]> {
    const decode = rowDecoder(fragment, encoding);
    let started = false;
    for (let statement = first; ; statement = renderFragment(fragment, database.wide)) {
      try {
        for await (const batch of readRows(connection, statement, signal)) {
          started = true;
          yield batch.map(decode);
        }
        return;
      } catch (error) {
        if (codeOf(error) !== NUMBER_OUT_OF_RANGE)
          throw translate(error, baseTable(fragment.query.from) as Table, database);
        if (started || statement !== first) throw outOfRange(fragment, messageOf(error), error);
      }
    }
  }
  return { text: first.text, run };
}

export function prepareWrite(write: Write, connection: Connection, database: Database): WriteStatement {
  const { table } = write;
  const { narrow, wide } = database;
  const copy = write.kind === "insert" ? copyCommand(write, narrow) : undefined;
  const plain = (dialect: Dialect): Command =>
    write.kind === "insert" ? insertCommand(write, dialect) : changeStatement(write, dialect);
  let command = copy ?? plain(narrow);
  const whole: Fragment = {
    query: queryOf({ kind: "table", row: TARGET_ROW, table }),
    select: table.columns.map((column) => storedColumn(TARGET_ROW, column)),
  };

  async function run(signal: AbortSignal): Promise<WriteResult> {
    if (copy && write.kind === "insert") {
      let allowed = false;
      for await (const _ of readRows(connection, allowsCopy(write, narrow), signal)) allowed = true;
      if (!allowed) command = plain(narrow);
    }
    const { count, rows } = await runCommand(connection, command, signal).catch((error: unknown) => {
      if (codeOf(error) !== NUMBER_OUT_OF_RANGE || write.kind === "insert") throw error;
      return runCommand(connection, plain(wide), signal);
    });
    try {
      return write.kind !== "delete" && write.returning
        ? { count, rows: rows.map(rowDecoder(whole, encoding)) }
        : { count };
    } catch (error) {
      throw new PartialWrite(error, count, false);
    }
  }

  return {
    get text() {
      return write.kind === "insert" && command.text.length > LONGEST_TEXT
        ? `${command.text.slice(0, LONGEST_TEXT)}…`
        : command.text;
    },
    run: (signal) =>
      run(signal).catch((error: unknown) => {
        throw codeOf(error) === NUMBER_OUT_OF_RANGE
          ? outOfRange(whole, messageOf(error), error)
          : translate(error, table, database);
      }),
  };
}

/** Gives conflicts the error that they have on every store. */
export function translate(error: unknown, place: Table | Pick<Table, "source">, { url }: Database): unknown {
  if (error instanceof SetwiseError) return error;
  const code = codeOf(error) ?? "";
  if (COLLISIONS.includes(code)) return collision(place, messageOf(error), error);
  if (code !== UNIQUE_VIOLATION) return redact(error, url);
  if (!("columns" in place))
    return new SetwiseError("conflict", `Source "${place.source}" refused to commit: ${messageOf(error)}`, {
      source: place.source,
      cause: error,
    });
  const names = /\((.*?)\)=\(/.exec((error as pg.DatabaseError).detail ?? "")?.[1].split(", ") ?? [];
  const unquoted = names.map((name) => name.replace(/^"(.*)"$/, "$1").replaceAll('""', '"'));
  return duplicate(
    place,
    place.columns.filter((column) => unquoted.includes(storedName(column))),
    undefined,
    error,
  );
}

function codeOf(error: unknown): string | undefined {
  return (error as pg.DatabaseError | undefined)?.code;
}
