import { messageOf, SetwiseError } from "../../errors.js";
import type { Row } from "../../plan/evaluate.js";
import { baseTable, type Expr } from "../../plan/query.js";
import type { Table } from "../../plan/table.js";
import { tablesOf } from "../../plan/tables.js";
import { someNode } from "../../plan/walk.js";
import type { Write, WriteResult } from "../../plan/write.js";
import { columnsFragment } from "../../source/columns-fragment.js";
import type { Dialect } from "../../source/dialect.js";
import type { Fragment, Statement, WriteStatement } from "../../source/source.js";
import type { RunSql, SqlColumn } from "../../source/sql-text.js";
import { outOfRange } from "../../source/type-mismatch.js";
import { PartialWrite } from "../../source/write-errors.js";
import { ARITHMETIC_SIGNS } from "../../values/operators.js";
import { freshRead, type ReadyRead, readyRead } from "../compiler/ready-read.js";
import { type SqlStore, translate } from "../store.js";
import type { Connection, ReadHints } from "./connection.js";
import { readRows } from "./read-rows.js";

const LONGEST_TEXT = 2000;
const CHANGES_SETTINGS = /^\s*(?:set|reset|discard)\b|set_config/i;
const STORES_VALUES = /^\s*(?:insert|update|merge|replace)\b/i;

export function prepareRead<Client>(
  fragment: Fragment,
  connection: Connection<Client>,
  store: SqlStore<Client>,
): Statement {
  const first = readyRead(fragment, store);
  const { text, reason } = first.statement;
  return { text, reason, run: (signal) => new DecodedRows(first, fragment, connection, store, signal) };
}

/** Decodes a statement's rows, and tries another dialect where the store offers one. A generator here would slow small reads. */
class DecodedRows<Client> implements AsyncIterableIterator<Row[]> {
  readonly #fragment: Fragment;
  readonly #connection: Connection<Client>;
  readonly #store: SqlStore<Client>;
  readonly #signal: AbortSignal;
  readonly #decode: ReadyRead["decode"];
  #statement: ReadyRead["statement"];
  #rows: AsyncGenerator<unknown[][], void>;
  #tried: readonly Dialect[] | undefined;
  #started = false;

  constructor(
    read: ReadyRead,
    fragment: Fragment,
    connection: Connection<Client>,
    store: SqlStore<Client>,
    signal: AbortSignal,
  ) {
    this.#fragment = fragment;
    this.#connection = connection;
    this.#store = store;
    this.#signal = signal;
    this.#decode = read.decode;
    this.#statement = read.statement;
    this.#rows = readRows(connection, read.statement, signal);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Row[]>> {
    return this.#rows.next().then(
      (result) => this.#decoded(result),
      (error) => this.#recover(error),
    );
  }

  return(): Promise<IteratorResult<Row[]>> {
    return this.#rows.return();
  }

  #decoded(result: IteratorResult<unknown[][]>): IteratorResult<Row[]> | Promise<IteratorResult<Row[]>> {
    if (result.done) return result;
    this.#started = true;
    try {
      for (const row of result.value) this.#decode(row);
      return result;
    } catch (error) {
      return this.return().then(() => this.#recover(error));
    }
  }

  async #recover(error: unknown): Promise<IteratorResult<Row[]>> {
    const [fragment, connection, store, signal] = [this.#fragment, this.#connection, this.#store, this.#signal];
    // The engine plans again after this, with fewer values in each statement.
    if (this.#statement.values.length > store.maxParameters)
      throw outOfRange(fragment, `a statement takes at most ${store.maxParameters} values`, error);
    const other = this.#started ? undefined : store.retryIn?.(error);
    if (!other || this.#tried?.includes(other)) throw await failureOf(error, fragment, connection, store, signal);
    this.#tried = [...(this.#tried ?? []), other];
    const again = freshRead(fragment, store, other).statement;
    this.#statement = { ...again, read: { ...(again.read as ReadHints), once: true } };
    this.#rows = readRows(connection, this.#statement, signal);
    return this.next();
  }
}

/** A write as one store runs it. Its errors are the driver's own. */
export interface SqlWrite {
  text(): string;
  /** If it fails with an error that another dialect avoids, it must have changed nothing. */
  run(dialect: Dialect, signal: AbortSignal): Promise<WriteResult>;
}

export function writeStatement<Client>(
  write: Write,
  connection: Connection<Client>,
  store: SqlStore<Client>,
  { text, run }: SqlWrite,
): WriteStatement {
  return {
    get text() {
      const whole = text();
      return write.kind === "insert" && whole.length > LONGEST_TEXT ? `${whole.slice(0, LONGEST_TEXT)}…` : whole;
    },
    run: (signal) =>
      run(store.dialect, signal)
        .catch((error: unknown) => {
          const other = write.kind === "insert" ? undefined : store.retryIn?.(error);
          return other ? run(other, signal) : Promise.reject(error);
        })
        .catch(async (error: unknown) => {
          // A result that is out of range is an overflow, but a value that was given is invalid.
          const failure = store.diagnose(error);
          const isOverflow = failure?.kind === "overflow" && calculates(write, failure.column);
          throw await failureOf(error, columnsFragment(write.table), connection, store, signal, !isOverflow);
        }),
  };
}

/** `column` is the one that the error names. An error in a condition names none. */
function calculates(write: Write, column: string | undefined): boolean {
  if (write.kind !== "update") return write.kind === "delete";
  if (write.set.some(({ value }) => value.kind !== "literal" && value.kind !== "column")) return true;
  const isArithmetic = (node: Expr): boolean =>
    node.kind === "call" && (node.op in ARITHMETIC_SIGNS || node.op === "div");
  return column === undefined && write.where.some((condition) => someNode(condition, isArithmetic));
}

export function sqlRunner<Client>(
  { reading, writing }: Pick<SqlStore<Client>, "reading" | "writing">,
  store: SqlStore<Client>,
): RunSql {
  return async function* ({ source, text, values, writes }, signal) {
    if (values.length > store.maxParameters) {
      const message = `Source "${source}" takes at most ${store.maxParameters} values in one statement, not ${values.length}.`;
      throw new SetwiseError("unsupported", message, { source });
    }
    let columns: readonly SqlColumn[] = [];
    let count = 0;
    let isInDoubt = false;
    const listener = {
      described: (given: readonly SqlColumn[]) => (columns = given),
      counted: (rows: number) => (count = rows),
      unanswered: () => (isInDoubt = writes),
    };
    try {
      const statement = { text, values, repeatable: !writes, unsettles: CHANGES_SETTINGS.test(text) };
      for await (const rows of readRows(writes ? writing : reading, statement, signal, listener))
        yield { columns, rows };
    } catch (error) {
      const failure = translate(error, { source }, store, STORES_VALUES.test(text));
      throw isInDoubt ? new PartialWrite(failure, 0, true) : failure;
    }
    yield { columns, rows: [], count };
  };
}

async function failureOf<Client>(
  error: unknown,
  fragment: Fragment,
  connection: Connection<Client>,
  store: SqlStore<Client>,
  signal: AbortSignal,
  storesValues = false,
): Promise<unknown> {
  const { query, select } = fragment;
  const failure = store.diagnose(error);
  if (failure?.kind === "overflow" && !storesValues)
    return outOfRange(fragment, failure.reason ?? messageOf(error), error);
  const explained = await store.explain?.(error, tablesOf(query, select), connection, signal);
  return explained ?? translate(error, baseTable(query.from) as Table, store, storesValues);
}
