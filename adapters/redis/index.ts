import { randomUUID } from "node:crypto";
import { type Cluster, Redis } from "ioredis";
import type { SharedCache } from "../../src/cache/shared-cache.js";
import { SetwiseError } from "../../src/errors.js";
import { checkSourceArguments } from "../../src/source/arguments.js";
import { locationOf } from "../../src/source/location.js";
import { redact } from "../../src/source/redact.js";
import { show } from "../../src/values/write.js";
import { OwnConnection, type Purpose, type Servers } from "./connection.js";
import { SentinelServers } from "./sentinel.js";
import { TOKENS } from "./tokens.js";
import { notRedis, urlSettings } from "./url.js";

const WITHOUT_INFO =
  "The Redis user may not run INFO, so a failover or a restart from an old snapshot can bring back stale cache entries until their ttl ends. Allow it with ACL SETUSER name +info.";

/** For the connection. The namespace and sizes belong in `federation({ cache })`. */
export interface RedisOptions {
  /** How many milliseconds a read waits for Redis before it goes to the stores. 200 by default. */
  readonly timeout?: number;
}

/**
 * The shared tier of the cache, by URL or through an ioredis `Redis` or `Cluster` of your own, which `close()` leaves open.
 * A `Redis` with `sentinels` lends only its settings.
 */
export function redis(connection: string | Redis | Cluster, options?: RedisOptions): SharedCache;
export function redis(...args: [string | Redis | Cluster, RedisOptions?]): SharedCache {
  checkSourceArguments("redis", args, ["timeout"]);
  const [connection, { timeout = 200 } = {}] = args;
  const url = typeof connection === "string" ? connection : undefined;
  if (url === undefined && typeof (connection as Redis)?.getBuffer !== "function") throw notRedis();
  if (typeof timeout !== "number" || !(timeout > 0 && timeout < 2 ** 31))
    throw new SetwiseError("invalid_model", `redis() needs a timeout in milliseconds, not ${show(timeout)}.`);
  const servers = serversOf(connection, timeout);
  /** Whether the keys of one command must lie in one slot. A cluster behind one address says so only when it refuses. */
  let hasSlots = url === undefined && (connection as Redis).isCluster;
  let hasWarned = false;

  async function send<T>(purpose: Purpose, command: (to: Redis | Cluster) => Promise<T>): Promise<T> {
    try {
      return await servers.use(purpose, command);
    } catch (error) {
      if (isReply(error, "MOVED"))
        throw new Error("This server is a node of a cluster. Give redis() an ioredis Cluster.");
      throw redact(withoutArguments(error), url);
    }
  }

  async function inGroups<T>(
    purpose: Purpose,
    keys: readonly string[],
    command: (to: Redis | Cluster, group: string[]) => Promise<T>,
  ): Promise<T[]> {
    const groups = hasSlots ? keys.map((key) => [key]) : [[...keys]];
    try {
      return await send(purpose, (to) => Promise.all(groups.map((group) => command(to, group))));
    } catch (error) {
      if (groups.length === keys.length || !isReply(error, "CROSSSLOT")) throw error;
      hasSlots = true;
      return inGroups(purpose, keys, command);
    }
  }

  return {
    location: locationOf("redis", servers.address),
    timeout,
    async tokens(keys) {
      const groups = await inGroups("read tokens", keys, (to, group) =>
        to.eval(TOKENS, group.length, ...group, randomUUID()),
      );
      const tokens = (groups as [text: string, made: unknown, hasHistory: unknown][][]).flat();
      if (!hasWarned && tokens.some(([, , hasHistory]) => Number(hasHistory) === 0)) {
        hasWarned = true;
        process.emitWarning(WITHOUT_INFO, "SetwiseWarning");
      }
      return tokens.map(([text, made]) => ({ text, isNew: Number(made) === 1 }));
    },
    // Unlike a new value, a deletion is accepted by a Redis that is out of memory.
    dropTokens: async (keys) => void (await inGroups("drop tokens", keys, (to, group) => to.del(...group))),
    async get(key, maxBytes = 0) {
      try {
        const bytes = await send("entries", (to) => to.getrangeBuffer(key, 0, maxBytes - 1));
        return bytes.length > 0 ? bytes : undefined;
      } catch (error) {
        if (isReply(error, "WRONGTYPE")) return undefined;
        throw error;
      }
    },
    async set(key, value, ttl) {
      await send("entries", (to) => to.set(key, Buffer.from(value.buffer, value.byteOffset, value.length), "PX", ttl));
    },
    close: async () => servers.close(),
  };
}

/** Redis quotes the arguments of a command that it lacks, and the driver keeps them: those of AUTH are a password. */
function withoutArguments(error: unknown): unknown {
  const isReplied = error instanceof Error && "command" in error;
  return isReplied ? new Error(error.message.split(", with args beginning with")[0]) : error;
}

function isReply(error: unknown, code: string): boolean {
  return error instanceof Error && error.message.startsWith(`${code} `);
}

function serversOf(connection: string | Redis | Cluster, timeout: number): Servers {
  if (typeof connection === "string") {
    const { url, tls } = urlSettings(connection);
    const own = new OwnConnection((options) => new Redis(url, { ...options, ...(tls && { tls: tls() }) }), timeout);
    const address = addressOf(new Redis(url, { lazyConnect: true }));
    return { address, use: (_, command) => own.use(command), close: () => own.close() };
  }
  const { sentinels, Connector } = connection.isCluster ? ({} as Redis["options"]) : (connection as Redis).options;
  if (sentinels && !Connector) return new SentinelServers(connection as Redis, timeout);
  const address = connection.isCluster || Connector ? connection : addressOf(connection as Redis);
  return { address, use: (_, command) => command(connection), close() {} };
}

function addressOf({ options: { host, port, path, db, keyPrefix } }: Redis): string {
  return JSON.stringify([host, port, path, db, keyPrefix]);
}
