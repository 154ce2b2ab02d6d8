import { type Connection, createConnection, escapeId } from "mysql2/promise";

/** Makes one more empty database and gives its URL. It is removed with the stores that `mysqlUrl` came from. */
export function createMysqlDatabase(mysqlUrl: string, suffix: string): Promise<string> {
  return createDatabase(mysqlUrl, `${new URL(mysqlUrl).pathname.slice(1)}_${suffix}`);
}

/** Its collation ignores case, accents and trailing spaces, as most do. */
export async function createDatabase(serverUrl: string, name: string): Promise<string> {
  await withConnection(serverUrl, (connection) =>
    connection.query(`CREATE DATABASE ${escapeId(name)} CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci`),
  );
  return Object.assign(new URL(serverUrl), { pathname: `/${name}` }).href;
}

export function dropDatabases(serverUrl: string, prefix: string): Promise<void> {
  return withConnection(serverUrl, async (connection) => {
    const [rows] = await connection.query({ sql: "SHOW DATABASES", rowsAsArray: true });
    for (const [name] of rows as string[][])
      if (name.startsWith(prefix)) await connection.query(`DROP DATABASE IF EXISTS ${escapeId(name)}`);
  });
}

async function withConnection<T>(url: string, use: (connection: Connection) => Promise<T>): Promise<T> {
  const connection = await createConnection(url);
  connection.on("error", () => {}); // A lost connection also rejects the query.
  try {
    return await use(connection);
  } finally {
    await connection.end();
  }
}
