import type { Document } from "mongodb";
import { untilAborted } from "../../src/source/abort.js";
import { CODES, onCodes } from "./codes.js";
import type { Connection } from "./connection.js";
import { COLLATION, timeLimit } from "./options.js";
import type { Context } from "./runner.js";

const FRESH_MS = 10_000;

/**
 * Knows the collections that are sharded on something other than `_id`. Each shard's `_id` index covers only its own
 * documents, so there it is not unique, and mongos sends a write by `_id` to every shard.
 */
export class Shards {
  readonly #connection: Connection;
  readonly #known = new Map<string, { isScattered: boolean; expires: number }>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Whether one `_id` may be on several shards. It asks for a query's plan, since few roles may read the shard key. */
  async scattersIds({ collection, signal }: Context): Promise<boolean> {
    const deployment = this.#connection.deployment ?? (await this.#connection.askDeployment(collection.db, signal));
    if (deployment !== "sharded") return false;
    const known = this.#known.get(collection.collectionName);
    if (known && known.expires > performance.now()) return known.isScattered;
    const explain = { find: collection.collectionName, filter: { _id: 0 }, collation: COLLATION };
    const { maxTimeMS } = timeLimit(signal);
    const command = { explain, verbosity: "queryPlanner", ...(maxTimeMS !== undefined && { maxTimeMS }) };
    const plan = await untilAborted(collection.db.command(command, { signal, raw: false }), signal).catch(
      onCodes<Document>([CODES.Unauthorized, CODES.NamespaceNotFound, CODES.OptionNotSupportedOnView], {}),
    );
    const isScattered = plan.queryPlanner?.winningPlan?.shards?.length > 1;
    this.#known.set(collection.collectionName, { isScattered, expires: performance.now() + FRESH_MS });
    return isScattered;
  }
}
