import { MongoClient, type MongoClientOptions } from "mongodb";
import { federation } from "setwise";
import { mongo } from "setwise/mongo";
import { inject, onTestFinished } from "vitest";
import { atEnd, mongoClient, newMongoDatabase, uniqueName } from "../support/connections.js";

/** A model on a new database, as source "a", through a client whose commands can be seen and made to fail. */
export function openMongo<T extends Parameters<typeof federation>[0]["tables"]>(
  tables: T,
  options: MongoClientOptions = {},
) {
  const database = newMongoDatabase();
  const appName = uniqueName();
  const client = new MongoClient(inject("stores").mongoUrl, { monitorCommands: true, appName, ...options });
  atEnd(() => client.close());
  const sent = [];
  client.on("commandStarted", ({ command }) => sent.push(command));
  const db = federation({ sources: { a: mongo(client, { database: database.databaseName }) }, tables });

  /** Makes the next of these commands fail. A server has one such fail point, so only one test file may use it. */
  async function failNext(failCommands: string[], how: object, times = 1) {
    const configure = (rest: object) =>
      mongoClient()
        .db("admin")
        .command({ configureFailPoint: "failCommand", ...rest });
    onTestFinished(async () => void (await configure({ mode: "off" })));
    await configure({ mode: { times }, data: { failCommands, appName, ...how } });
  }

  return { db, database, client, sent, failNext };
}
