import type { Duplex } from "node:stream";
import { untilAborted } from "../../source/abort.js";
import type { Driver, Lease } from "./connection.js";
import { type PoolState, Stalls } from "./stalls.js";

/** All that differs between drivers' pools of connections to a server. */
export interface PoolForms<Client> {
  state(): PoolState;
  /** Requests that must wait are served in order. */
  take(given: (error: unknown, client: Client) => void): void;
  /** The sockets that are still being opened, oldest first. */
  opening(): readonly Duplex[];
  /** Makes a connection fit for use, or fails. It takes a round trip, and so shows that the connection lives. */
  vet(client: Client): Promise<void>;
  release(client: Client): void;
  /** Closes it, and stops what the server is running for it. A statement that is running hears of that. */
  drop(client: Client): void;
  interrupt(client: Client): Promise<void>;
}

interface Request {
  abandoned: boolean;
}

/** A connection that nobody waits for any more has up to this long to open, so that short timeouts leave a pool warm. */
const SWEEP_MS = 500;
const MOST_TRIES = 100;

/** Leases a driver's connections. Once one is found dead, each of the others must answer before it is used again. */
export class Pool<Client extends object> {
  readonly stalls: Stalls;
  readonly #forms: PoolForms<Client>;
  readonly #requests = new Set<Request>();
  /** For each connection, how many deaths had been seen when it was vetted. */
  readonly #vetted = new WeakMap<Client, number>();
  #deaths = 0;
  #sweeper: NodeJS.Timeout | undefined;

  constructor(forms: PoolForms<Client>) {
    this.#forms = forms;
    this.stalls = new Stalls(forms.state);
  }

  lease(driver: Driver<Client>, signal: AbortSignal, tries = 0): Promise<Lease<Client>> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const request = { abandoned: false };
      const abort = (): void => {
        request.abandoned = true;
        this.#sweeper ??= setInterval(() => this.#sweep(), SWEEP_MS).unref();
        reject(signal.reason);
      };
      signal.addEventListener("abort", abort);
      this.#requests.add(request);
      const forget = (): void => {
        this.#requests.delete(request);
        signal.removeEventListener("abort", abort);
      };
      const given = (error: unknown, client: Client): void => {
        forget();
        if (error && tries === 0 && !request.abandoned && driver.isLost(error)) resolve(this.lease(driver, signal, 1));
        else if (error) reject(error);
        // At once, a long line of such requests would overflow the stack.
        else if (request.abandoned) queueMicrotask(() => this.#forms.release(client));
        else if (this.#vetted.get(client) === this.#deaths) resolve(this.#leaseOf(client, driver));
        else resolve(this.#vet(client, driver, signal, tries));
      };
      try {
        this.#forms.take(given);
      } catch (error) {
        // A driver throws if it cannot read its URL or a certificate's file.
        forget();
        throw error;
      }
      this.stalls.relieve();
    });
  }

  noteDeath(): void {
    this.#deaths++;
  }

  async #vet(client: Client, driver: Driver<Client>, signal: AbortSignal, tries: number): Promise<Lease<Client>> {
    const deaths = this.#deaths;
    try {
      await untilAborted(this.#forms.vet(client), signal);
    } catch (error) {
      this.#forms.drop(client);
      if (!driver.isLost(error) || tries > Math.min(this.#forms.state().max, MOST_TRIES)) throw error;
      this.noteDeath();
      return this.lease(driver, signal, tries + 1);
    }
    this.#vetted.set(client, deaths);
    return this.#leaseOf(client, driver);
  }

  #leaseOf(client: Client, driver: Driver<Client>): Lease<Client> {
    return {
      client,
      driver,
      stalls: this.stalls,
      inTransaction: false,
      end: () => this.#forms.release(client),
      drop: (error) => {
        if (driver.isLost(error)) this.noteDeath();
        this.#forms.drop(client);
      },
      interrupt: () => this.#forms.interrupt(client),
      doubt: () => this.#vetted.delete(client),
    };
  }

  /** Ends the openings that nobody waits for. A stalled one would keep its place in the pool for ever. */
  #sweep(): void {
    const requests = [...this.#requests];
    const sockets = this.#forms.opening();
    const { ending, waitingCount } = this.#forms.state();
    // A pool that has ended may never answer those that wait.
    if (!requests.some(({ abandoned }) => abandoned) || (ending && sockets.length === 0)) {
      clearInterval(this.#sweeper);
      this.#sweeper = undefined;
      return;
    }
    // The oldest requests have the sockets, in order, unless the pool's owner has some of its own among them.
    if (requests.length - waitingCount !== sockets.length) return;
    for (const [i, socket] of sockets.entries())
      if (requests[i].abandoned) socket.destroy(new Error("The connection took too long to open."));
  }
}

/** Whether the system says that an open socket has broken. */
export function isBroken(error: unknown): boolean {
  const { code, syscall } = (error ?? {}) as NodeJS.ErrnoException;
  return code === "ECONNRESET" || code === "EPIPE" || syscall === "read" || syscall === "write";
}
