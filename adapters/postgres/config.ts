import pg from "pg";
import { UrlOptions } from "../../src/source/url-options.js";
import { authenticationFrom, enforceAuthentication } from "./authentication.js";
import { TLS_VARIABLES, tlsFrom } from "./tls.js";
import { normalUrl } from "./url.js";

/** The driver's settings for a URL, with the options of libpq, Prisma and JDBC that the driver would ignore. */
export function poolConfig(given: string): pg.PoolConfig {
  const url = normalUrl(given);
  const options = new UrlOptions(url, "postgres", TLS_VARIABLES);
  if (options.take("service")) throw options.refusal(["service"], "write the host and the database in the URL");
  const max = options.wholeNumber(1, "connectionlimit", "poolmaxconns", "poolsize");
  const connectionTimeoutMillis = (options.wholeNumber(0, "connecttimeout") ?? 0) * 1000;
  const applicationName = options.take("applicationname");
  const [database, address] = [options.take("dbname"), options.take("hostaddr")];
  const sslnegotiation = options.choose({ postgres: "postgres", direct: "direct" }, "sslnegotiation");
  const authentication = authenticationFrom(options);
  const tls = tlsFrom(options, sslnegotiation === "direct" || authentication.binding === "require");

  const [, server, path] = /^([^/]*\/\/[^/?#]*|)([^?#]*)/s.exec(url) as string[];
  const hasHost = !/[/@](:\d+)?$/.test(server) || options.rest.some(({ key }) => key === "host");
  const query = [
    ...options.rest.map(({ text }) => text),
    ...(address && !hasHost ? [`host=${encodeURI(address)}`] : []),
  ];
  const rewritten = `${server}${database ? `/${encodeURI(database)}` : path}?${query.join("&")}`;

  // No subclass: one for each source would give the driver's code many kinds of object, and slow it.
  function Client(config?: pg.ClientConfig): pg.Client {
    // A pool would apply the time limit to the wait for a free connection too.
    const client = new pg.Client({ connectionTimeoutMillis, ...config, ...(tls && { ssl: tls() }) });
    enforceAuthentication(client, authentication);
    return client;
  }

  return {
    connectionString: url.startsWith("/") ? url : rewritten,
    Client,
    ...(max && { max }),
    ...(applicationName && { application_name: applicationName }),
    ...(sslnegotiation && { sslnegotiation }),
    ...(authentication.binding && { enableChannelBinding: authentication.binding !== "disable" }),
    // Without probes, a firewall forgets a connection whose statement is long, and its reader waits for ever.
    keepAlive: true,
    keepAliveInitialDelayMillis: 30_000,
  } as unknown as pg.PoolConfig;
}

/** A connection like those of a pool, but outside it. */
export function newClient(config: pg.PoolConfig, extra?: pg.ClientConfig): pg.Client {
  const Client = (config.Client ?? pg.Client) as typeof pg.Client;
  // A pool hides its password from a spread.
  return new Client({ ...config, password: config.password, ...extra });
}
