import { MongoClient } from "mongodb";
import { type SourceIdentity, serverName } from "../../src/source/identity.js";

export function identityOf(connection: string | MongoClient, named: string | undefined): SourceIdentity {
  // A client that never connects reads the URL as the driver does.
  const { options } = typeof connection === "string" ? new MongoClient(connection) : connection;
  const { srvHost, hosts, credentials, readPreference, readConcern, proxyHost, proxyPort } = options;
  const database = named ?? options.dbName;
  // A certificate or a token names a user whom the settings do not show, and a key shows what others see encrypted.
  if (options.autoEncryption || (credentials && !credentials.password)) return { database };
  const servers =
    srvHost ?? hosts.map(({ host, port, socketPath }) => [serverName(socketPath ?? host ?? ""), port]).sort();
  const user = [credentials?.source, credentials?.username];
  return {
    database,
    reader: JSON.stringify([servers, proxyHost, proxyPort, database, user, readPreference.mode, readConcern?.level]),
  };
}
