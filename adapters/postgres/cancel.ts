import { isIP, type Socket } from "node:net";
import pg from "pg";

const GIVE_UP_MS = 2000;

/** What `pg` has, and its types leave out. */
interface Backend extends pg.Client {
  readonly processID: number;
  readonly secretKey: number;
  readonly sslNegotiation?: string;
}

interface Canceller extends pg.Connection {
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processID: number, secretKey: number): void;
}

interface Route {
  readonly address: readonly [portOrPath: number | string, host?: string];
  /** The pool's own way to open a socket, such as a cloud connector's or a tunnel's. */
  readonly stream?: pg.ClientConfig["stream"];
}

const routes = new WeakMap<pg.Client, Route>();

/** Notes the very server that a client has reached, should its name have several. A broken socket no longer tells. */
export function noteServer(client: pg.Client, stream: pg.ClientConfig["stream"]): void {
  const { host, port, connection } = client;
  const { remoteAddress, remotePort } = connection.stream as Socket;
  const named: Route["address"] = host.startsWith("/") ? [`${host}/.s.PGSQL.${port}`] : [port, host];
  // A stream that is no function is one socket, and nothing tells how to open another.
  if (stream && typeof stream !== "function") return;
  if (stream) routes.set(client, { address: named, stream });
  else if (remoteAddress && remotePort) routes.set(client, { address: [remotePort, remoteAddress] });
  else if (host.startsWith("/")) routes.set(client, { address: named });
}

/**
 * Asks the server to stop what a connection is running. Dropping the connection is not enough: the server notices
 * that only when it next has rows to send. Once this resolves, the request can reach no later statement.
 */
export function cancel(client: pg.Client): Promise<void> {
  const { processID, secretKey, sslNegotiation } = client as Backend;
  const { address, stream } = routes.get(client) ?? {};
  const ssl = tlsOf(client);
  return new Promise((resolve, reject) => {
    if (!address) throw new Error("The server's address is not known.");
    const canceller = new pg.Connection({ ssl, sslNegotiation, stream } as pg.ConnectionConfig) as Canceller;
    const socket = canceller.stream as Socket;
    const timer = setTimeout(() => fail(new Error("The server did not take the request to cancel.")), GIVE_UP_MS);
    let sent = false;

    function fail(error: unknown): void {
      reject(error);
      socket.destroy();
    }
    function send(): void {
      sent = true;
      canceller.cancel(processID, secretKey);
    }

    canceller.on("connect", () => (ssl ? sslNegotiation === "direct" || canceller.requestSsl() : send()));
    canceller.on("sslconnect", send).on("error", fail);
    // The server says nothing, and closes the connection when it has acted.
    canceller.on("end", () => {
      clearTimeout(timer);
      if (sent) resolve();
      else reject(new Error("The server hung up."));
    });
    canceller.connect(...address);
  });
}

/** The request holds a secret, and a proxy may route it by name, so it travels as the connection itself does. */
function tlsOf({ ssl, host }: pg.Client): object | undefined {
  if (!ssl) return undefined;
  const given = (typeof ssl === "object" ? ssl : {}) as { key?: unknown };
  // The driver hides the key from a spread.
  return { host, ...given, key: given.key, ...(isIP(host) === 0 && { servername: host }) };
}
