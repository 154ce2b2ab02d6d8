import type pg from "pg";
import type { SqlStatement } from "../../src/source/sql-text.js";
import type { ReadHints, Sink } from "../../src/sql/connection/connection.js";
import { UntypedKeys } from "./binary-keys.js";
import { DataRows } from "./data-rows.js";
import { isStale, Prepared, type Use, unnamed } from "./prepared.js";
import { tapRows } from "./tap.js";

/** Up to this many rows, `pg` reads them in less time than it takes to tap the socket. */
const FEW_ROWS = 32;

const preparedOn = new WeakMap<pg.Connection, Prepared>();

/** A user's pool may be of another copy of `pg`, whose connections suit only its own queries. */
export function queryClass(client: pg.ClientBase): typeof pg.Query {
  return Reflect.get(client.constructor, "Query");
}

/** A fragment's statement. Its rows have declared types, so the server is not asked to describe them. */
export function readQuery(
  client: pg.PoolClient,
  { text, values }: SqlStatement,
  { kinds, suitsGenericPlan, single, once }: ReadHints,
  { row, done }: Sink,
  prepare: boolean,
  followsSettings: boolean,
): pg.Submittable {
  let prepared: Prepared | undefined;
  let stopAsking: (() => void) | undefined;
  let use: Use | undefined;
  const query = new (queryClass(client))(text, (error, result) => {
    stopAsking?.();
    if (use && !error) use.mostRows = Math.max(use.mostRows ?? 0, result.rowCount ?? 0);
    if (error && isStale(error)) prepared?.forgetAll();
    else if (error) prepared?.forget(text);
    done(error);
  });

  function submit(connection: pg.Connection): void {
    prepared = prepare ? statementsOf(connection) : undefined;
    use = (!once && prepared?.use(text, suitsGenericPlan)) || unnamed();
    const { name, runs, mostRows } = use;
    const isSmall = single || (mostRows !== undefined && mostRows <= FEW_ROWS);
    // In a pipeline, what the server says next may be for another statement.
    const isAlone = !Reflect.get(client, "pipeline");
    if (isAlone && !isSmall) tapRows(connection, new DataRows(kinds, row), followsSettings ? 1 : 0);
    connection.stream.cork?.();
    for (const unwanted of prepared?.unwanted.splice(0) ?? []) connection.close({ type: "S", name: unwanted }, true);
    if (runs === 1) connection.parse({ name, text, types: [] }, true);
    if (isAlone && values.some((value) => value instanceof UntypedKeys)) askForTypes(connection, name);
    else execute(connection, name, []);
    connection.stream.uncork?.();
  }

  function askForTypes(connection: pg.Connection, name: string): void {
    const told = ({ dataTypeIDs }: { dataTypeIDs: number[] }): void => {
      stopAsking = undefined;
      execute(connection, name, dataTypeIDs);
    };
    // After an error, the server hears nothing until a Sync.
    stopAsking = () => connection.off("parameterDescription", told).sync();
    connection.once("parameterDescription", told).describe({ type: "S", name }, true);
    connection.flush();
  }

  function execute(connection: pg.Connection, name: string, types: readonly number[]): void {
    const sent = values.map((value, i) =>
      value instanceof UntypedKeys ? value.as(types[i]) : typeof value === "object" ? value : String(value),
    );
    connection.bind({ statement: name, values: sent as string[] }, true);
    connection.execute(null, true);
    connection.sync();
  }

  const handleDataRow = ({ fields }: { fields: unknown[] }): void => row(fields);
  // The driver would parse the command's tag for a count of rows, which only matters where there may be many.
  if (single) Object.assign(query, { handleCommandComplete: ignore });
  return Object.assign(query, { submit, handleDataRow, requiresPreparation });
}

function statementsOf(connection: pg.Connection): Prepared {
  let prepared = preparedOn.get(connection);
  if (!prepared) {
    prepared = new Prepared();
    preparedOn.set(connection, prepared);
  }
  return prepared;
}

function requiresPreparation(): boolean {
  return true;
}

function ignore(): void {}
