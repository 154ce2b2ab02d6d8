import { Redis, type RedisOptions } from "ioredis";
import { IDLE_MS, OwnConnection, type Purpose, type Servers } from "./connection.js";

/** Reads keep off a master this long after its promotion, so that writers who lost the old one deliver first. */
const GRACE_MS = 1000;

interface Address {
  readonly host: string;
  readonly port: number;
}

/**
 * The master that Redis Sentinel names. After a planned failover the old master goes on answering for about ten seconds,
 * and the driver stays with it while a new client goes to the other. Even its `failoverDetector` hears of the change a
 * second late. So every reachable sentinel is asked before a token is read or dropped. Tokens are read only while all
 * name one master, which means that two masters are never trusted at once.
 */
export class SentinelServers implements Servers {
  readonly address: Redis;
  readonly #timeout: number;
  readonly #sentinels = new Map<string, Redis>();
  readonly #masters = new Map<string, OwnConnection>();
  #opening: Promise<unknown> | undefined;
  #idle: NodeJS.Timeout | undefined;
  /** The master that all last agreed on, and from when reads may use it. */
  #agreed: { readonly key: string; readonly from: Promise<number> } | undefined;
  #broken: unknown;

  constructor(client: Redis, timeout: number) {
    this.address = client;
    this.#timeout = timeout;
  }

  async use<T>(purpose: Purpose, command: (to: Redis) => Promise<T>): Promise<T> {
    const known = purpose === "entries" && this.#agreed && this.#masters.get(this.#agreed.key);
    if (known) return known.use(command);
    const named = await this.#named();
    if (purpose === "drop tokens") return (await Promise.all([...named.values()].map((to) => to.use(command))))[0];
    if (named.size > 1) throw new Error("A failover is under way: the sentinels name different masters.");
    const [[key, master]] = named;
    if (this.#agreed?.key !== key) this.#agreed = { key, from: this.#trustedFrom(key) };
    if ((await this.#agreed.from) > performance.now()) throw new Error("A failover has just ended.");
    return master.use(command);
  }

  readonly close = (): void => {
    this.address.off("end", this.close);
    clearTimeout(this.#idle);
    for (const sentinel of this.#sentinels.values()) sentinel.disconnect();
    for (const master of this.#masters.values()) master.close();
    this.#sentinels.clear();
    this.#masters.clear();
    this.#opening = this.#agreed = undefined;
  };

  /** Each master that a sentinel names. Connections to any other are closed. */
  async #named(): Promise<Map<string, OwnConnection>> {
    this.#opening ??= this.#open();
    const opening = this.#opening;
    this.#idle?.refresh();
    await opening;
    const replies = await this.#askAll<[string, string]>("get-master-addr-by-name");
    if (this.#opening !== opening) throw new Error("The connection to Redis was closed.");
    if (replies.length === 0) {
      const reason = this.#broken instanceof Error ? `: ${this.#broken.message.split(",")[0]}` : ".";
      throw new Error(`No sentinel names the master "${this.address.options.name}"${reason}`);
    }
    const named = new Map(
      replies.map(([host, port]) => [`${host}:${port}`, this.#master({ host, port: Number(port) })]),
    );
    for (const [key, master] of this.#masters) {
      if (named.has(key)) continue;
      master.close();
      this.#masters.delete(key);
    }
    return named;
  }

  async #open(): Promise<void> {
    const { sentinels, updateSentinels } = this.address.options;
    // A program that ends its own client expects nothing more to keep it alive.
    this.address.once("end", this.close);
    this.#idle = setTimeout(this.close, IDLE_MS).unref();
    await Promise.all(sentinels?.map((each) => this.#connect(each)) ?? []);
    if (updateSentinels === false) return;
    // Another process may have been given only the others.
    const others = (await this.#askAll<string[][]>("sentinels")).flat().map(fieldsOf);
    if (this.#sentinels.size === 0) return;
    const live = others.filter(({ flags }) => !flags.includes("disconnected"));
    await Promise.all(live.map(({ ip, port }) => this.#connect(this.#mapped({ host: ip, port: Number(port) }))));
  }

  /** Resolves once the first attempt has ended, either way. */
  async #connect({
    host = "127.0.0.1",
    port = 26379,
    family,
  }: NonNullable<RedisOptions["sentinels"]>[0]): Promise<void> {
    const key = `${host}:${port}`;
    if (this.#sentinels.has(key)) return;
    const { options } = this.address;
    const patience = Math.max(1000, this.#timeout);
    const sentinel = new Redis({
      ...{ host, port, family: family ?? options.family, tls: options.sentinelTLS },
      ...{ username: options.sentinelUsername, password: options.sentinelPassword },
      ...{ protocol: 2, lazyConnect: true, enableReadyCheck: false, disconnectTimeout: 100 },
      // One that is down or silent is passed over until it is back.
      ...{ enableOfflineQueue: false, maxRetriesPerRequest: 0, retryStrategy: () => 250 },
      ...{ connectTimeout: patience, socketTimeout: patience },
    } as RedisOptions);
    this.#sentinels.set(key, sentinel);
    sentinel.on("error", (error) => (this.#broken = error));
    await sentinel.connect().catch(() => {});
  }

  async #askAll<T>(subcommand: string): Promise<T[]> {
    const ready = [...this.#sentinels.values()].filter(({ status }) => status === "ready");
    const asking = ready.map((sentinel) =>
      sentinel.call("SENTINEL", subcommand, this.address.options.name as string).catch((error: unknown) => {
        this.#broken = error;
      }),
    );
    return (await Promise.all(asking)).filter(Boolean) as T[];
  }

  #master(address: Address): OwnConnection {
    const key = `${address.host}:${address.port}`;
    const { tls, enableTLSForSentinelMode } = this.address.options;
    const direct = { ...this.#mapped(address), sentinels: null, tls: enableTLSForSentinelMode ? tls : undefined };
    const make = (options: RedisOptions): Redis => this.address.duplicate({ ...options, ...direct } as never);
    if (!this.#masters.has(key)) this.#masters.set(key, new OwnConnection(make, this.#timeout));
    return this.#masters.get(key) as OwnConnection;
  }

  /** A process that starts just after a failover has seen no outage, so it asks how old the master is. */
  async #trustedFrom(key: string): Promise<number> {
    const waits = (await this.#askAll<string[]>("master")).map(fieldsOf).map((master) => {
      if (`${master.ip}:${master.port}` !== key) return GRACE_MS;
      return master["config-epoch"] === "0" ? 0 : GRACE_MS - Number(master["role-reported-time"]);
    });
    return performance.now() + Math.max(0, ...waits);
  }

  #mapped(address: Address): Address {
    const { natMap } = this.address.options;
    const key = `${address.host}:${address.port}`;
    return (typeof natMap === "function" ? natMap(key) : natMap?.[key]) ?? address;
  }
}

/** A reply that lists names and values in turn. */
function fieldsOf(reply: readonly string[]): Record<string, string> {
  return Object.fromEntries(reply.flatMap((name, i) => (i % 2 === 0 ? [[name, reply[i + 1]]] : [])));
}
