import type pg from "pg";
import type { SqlStatement } from "../../src/source/sql-text.js";
import type { Driver, Sink } from "../../src/sql/connection/connection.js";
import { isLost, isRefusal } from "./errors.js";
import { checkFeatures } from "./features.js";
import { settingsForSql, withLocalSettings } from "./local-settings.js";
import { queryClass, readQuery } from "./read-query.js";
import { stateOf } from "./settings.js";
import { columnOf } from "./sql-text.js";

export type Client = pg.PoolClient & pg.Client;

/** With `prepare`, fragments run as named statements. If it is undefined, they do unless a pooler is in between. */
export function postgresDriver(prepare: boolean | undefined): Driver<Client> {
  return {
    start(client, statement, sink) {
      const { text, read } = statement;
      const state = stateOf(client);
      const isUsers = sink.described !== undefined;
      if (read || isUsers) checkFeatures(text, state.lacks, read !== undefined);
      const query = read
        ? readQuery(client, statement, read, sink, prepare ?? state.isDirect, state.localSettings !== undefined)
        : plainQuery(client, statement, sink);
      client.query(withLocalSettings(query, isUsers ? settingsForSql(text, state) : state.localSettings));
      return client.connection.stream;
    },
    control: (client, statements) => client.query(statements.join("; ")),
    begin: (isolation) => [isolation ? `BEGIN ISOLATION LEVEL ${isolation}` : "BEGIN"],
    isRefusal,
    isLost,
  };
}

function plainQuery(client: Client, { text, values }: SqlStatement, { described, row, done }: Sink): pg.Submittable {
  const query = new (queryClass(client))({ text, values }, (error, result) => done(error, result?.rowCount ?? 0));
  // The simple protocol, which the driver prefers when there are no values, would run several statements.
  if (described) Object.assign(query, { requiresPreparation: () => true });
  const handleDataRow = ({ fields }: { fields: unknown[] }): void => row(fields);
  const handleRowDescription = ({ fields }: { fields: pg.FieldDef[] }): void => described?.(fields.map(columnOf));
  return Object.assign(query, { handleDataRow, handleRowDescription });
}
