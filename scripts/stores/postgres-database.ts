import pg from "pg";

export interface DatabaseOptions {
  /** Makes this ICU locale, such as "en-US", the database's default collation. */
  readonly icuLocale?: string;
}

/**
 * Makes one more empty UTF8 database and gives its URL. Works from any process;
 * the database is removed with the stores that `postgresUrl` came from.
 */
export async function createPostgresDatabase(
  postgresUrl: string,
  suffix: string,
  options?: DatabaseOptions,
): Promise<string> {
  const name = `${splitUrl(postgresUrl).database}_${suffix}`;
  // PostgreSQL would silently cut a longer name.
  if (!/^[\w-]{1,63}$/.test(name)) {
    throw new Error(`The database name "${name}" must be at most 63 letters, digits, hyphens and underscores.`);
  }
  return createDatabase(postgresUrl, name, options);
}

export async function createDatabase(url: string, name: string, { icuLocale }: DatabaseOptions = {}): Promise<string> {
  const { server, query } = splitUrl(url);
  const locale = icuLocale ? ` LOCALE_PROVIDER icu ICU_LOCALE ${pg.escapeLiteral(icuLocale)}` : "";
  await withClient(url, (client) =>
    client.query(`CREATE DATABASE ${pg.escapeIdentifier(name)} TEMPLATE template0 ENCODING 'UTF8'${locale}`),
  );
  return `${server}/${name}${query}`;
}

/** Drops every database whose name starts with `prefix`, even if it is in use. */
export function dropDatabases(url: string, prefix: string): Promise<void> {
  return withClient(url, async (client) => {
    const { rows } = await client.query("SELECT datname FROM pg_database WHERE starts_with(datname, $1)", [prefix]);
    for (const { datname } of rows) {
      await client.query(`DROP DATABASE IF EXISTS ${pg.escapeIdentifier(datname)} WITH (FORCE)`);
    }
  });
}

/** `new URL` refuses the form for Unix sockets, `postgres://user@/database?host=/path`. */
function splitUrl(url: string): { server: string; database: string; query: string } {
  const match = /^(postgres(?:ql)?:\/\/[^/?]*)\/?([^?]*)(.*)$/.exec(url);
  if (!match) throw new Error("the URL must start with postgres:// or postgresql://");
  return { server: match[1], database: match[2], query: match[3] };
}

async function withClient<T>(url: string, use: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 15_000 });
  client.on("error", () => {}); // A lost connection also rejects the query.
  try {
    await client.connect();
    return await use(client);
  } finally {
    await client.end();
  }
}
