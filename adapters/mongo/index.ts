import type { MongoClient } from "mongodb";
import { SetwiseError } from "../../src/errors.js";
import type { Write } from "../../src/plan/write.js";
import { checkSourceArguments } from "../../src/source/arguments.js";
import { checkUrl } from "../../src/source/connection-url.js";
import { locationOf } from "../../src/source/location.js";
import type { Source, Transaction, WriteStatement } from "../../src/source/source.js";
import { Change } from "./change.js";
import { checkDriver, checkOptionNames } from "./client.js";
import { Connection } from "./connection.js";
import { identityOf } from "./identity.js";
import { insertWrite } from "./insert.js";
import { Killer } from "./kill.js";
import { prepareRead, type Reader } from "./read.js";
import { autocommitRunner, type Runner } from "./runner.js";
import { mongoSchema } from "./schema.js";
import { Shards } from "./shards.js";
import { statisticsOf } from "./statistics.js";
import { beginTransaction } from "./transaction.js";
import { capabilitiesAmong } from "./views.js";

/** Setwise's own. The pool, TLS and read preference belong in the URL, or on your client. */
export interface MongoOptions {
  /** Without it, the database that the URL names. */
  readonly database?: string;
}

/** A MongoDB database, by URL or through a client of your own, which `close()` leaves open. */
export function mongo(connection: string | MongoClient, options?: MongoOptions): Source;
export function mongo(...args: [string | MongoClient, MongoOptions?]): Source {
  checkSourceArguments("mongo", args, ["database"]);
  const [connection, { database } = {}] = args;
  if (typeof connection === "string" ? connection === "" : typeof connection?.db !== "function")
    throw new SetwiseError("invalid_model", "mongo() needs a connection URL or a MongoClient.");
  if (typeof connection === "string") {
    checkUrl(connection, "mongo", { endsAtFirstAt: true });
    checkOptionNames(connection);
  } else checkDriver(connection);
  const server = new Connection(connection, database);
  const killer = new Killer();
  const shards = new Shards(server);
  const reader: Reader = { connection: server, scalarKeys: new Set(), collatedViews: new Set() };

  function prepareWrite(write: Write, runner: Runner): WriteStatement {
    const command = write.kind === "insert" ? insertWrite(write, shards) : new Change(write, shards);
    return {
      get text() {
        return command.text;
      },
      async run(signal) {
        const release = server.hold();
        try {
          return await command.run({
            collection: (await runner.open(signal)).collection(write.table.name),
            runner,
            signal,
          });
        } catch (error) {
          throw runner.failure(error, signal);
        } finally {
          release();
        }
      },
    };
  }

  const statementsOf = (runner: Runner): Pick<Transaction, "prepare" | "prepareWrite"> => ({
    prepare: (fragment) => prepareRead(fragment, runner, reader),
    prepareWrite: (write) => prepareWrite(write, runner),
  });

  return {
    kind: "mongo",
    location: locationOf("mongo", connection, database),
    identity() {
      try {
        return identityOf(connection, database);
      } catch (error) {
        throw server.failure(error);
      }
    },
    capabilities: capabilitiesAmong(reader.collatedViews),
    ...statementsOf(autocommitRunner(server, killer)),
    statistics: (table, signal) => server.use(signal, (db) => statisticsOf(db, table, signal)),
    begin: (options, signal) => beginTransaction(server, statementsOf, options, signal),
    // A transaction is limited in time and size, fails on a write conflict, and needs a replica set.
    implicitTransactions: false,
    savepoints: false,
    schema: mongoSchema(server),
    async close() {
      await killer.close();
      await server.close();
    },
  };
}
