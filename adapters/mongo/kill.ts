import { randomUUID } from "node:crypto";
import type { Document, MongoClient } from "mongodb";
import { untilAborted } from "../../src/source/abort.js";
import { DECODING, stopsItself, timeLimit } from "./options.js";

const GIVE_UP_MS = 2000;
/** A write may still be on its way when it is first looked for. All looks precede the cache's second invalidation. */
const LOOKS = 4;
const PAUSE_MS = 200;

type WriteOptions = ReturnType<typeof timeLimit> & { readonly comment: string };

/** Stops the writes of aborted calls. The driver only drops the connection, and the server does not notice that. */
export class Killer {
  /** By each aborted write's comment, how many more times to look for it. */
  readonly #wanted = new Map<string, number>();
  #lastLook: Promise<void> = Promise.resolve();
  #isQueued = false;
  #timer: NodeJS.Timeout | undefined;

  /** Sends a write with a comment that no other has. If the call is aborted, it fails without waiting for the kill. */
  async send<T>(client: MongoClient, signal: AbortSignal, write: (options: WriteOptions) => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    const comment = `setwise ${randomUUID()}`;
    try {
      return await untilAborted(write({ ...timeLimit(signal), comment }), signal);
    } catch (error) {
      if (signal.aborted && !stopsItself(signal)) {
        this.#wanted.set(comment, LOOKS);
        this.#queueLook(client);
      }
      throw error;
    }
  }

  /** Lets each write be looked for once, since a process that is interrupted closes right after it aborts. */
  async close(): Promise<void> {
    await this.#lastLook;
    clearTimeout(this.#timer);
    this.#wanted.clear();
  }

  /** One look at a time serves all writes, however many shared the signal. */
  #queueLook(client: MongoClient): void {
    if (this.#isQueued) return;
    this.#isQueued = true;
    clearTimeout(this.#timer);
    this.#lastLook = this.#lastLook.then(() => this.#look(client));
  }

  async #look(client: MongoClient): Promise<void> {
    this.#isQueued = false;
    const sought = new Map(this.#wanted);
    const killed = new Set(await kill(client, [...sought.keys()]).catch(() => []));
    for (const [comment, looks] of sought) {
      if (looks === 1 || killed.has(comment)) this.#wanted.delete(comment);
      else this.#wanted.set(comment, looks - 1);
    }
    if (this.#wanted.size > 0 && !this.#isQueued)
      this.#timer = setTimeout(() => this.#queueLook(client), PAUSE_MS).unref();
  }
}

/** Kills this user's operations that have these comments, which takes no privilege. Gives the comments that it found. */
async function kill(client: MongoClient, comments: readonly string[]): Promise<string[]> {
  const controller = new AbortController();
  const { signal } = controller;
  const giveUp = (): void => controller.abort();
  const options = { ...DECODING, readPreference: "primary", signal } as const;
  const run = (command: Document): Promise<Document> =>
    untilAborted(client.db("admin").command(command, options), signal);
  const pipeline = [
    // A write that waits for its first lock may be listed as idle.
    { $currentOp: { allUsers: false, idleConnections: true } },
    // Through mongos an id is text, and names an operation on a shard, whose primary may change unseen.
    { $match: { "command.comment": { $in: comments }, opid: { $type: "number" } } },
    { $project: { opid: 1, comment: "$command.comment" } },
  ];
  const timer = setTimeout(giveUp, GIVE_UP_MS).unref();
  // On another primary, or after a restart, the same id is somebody else's operation.
  client.on("serverDescriptionChanged", giveUp);
  try {
    const { cursor } = await run({ aggregate: 1, pipeline, cursor: { batchSize: comments.length + 1 } });
    const found: { opid: number | bigint; comment: string }[] = cursor.firstBatch;
    for (const { opid } of found) await run({ killOp: 1, op: opid });
    return found.map(({ comment }) => comment);
  } finally {
    clearTimeout(timer);
    client.off("serverDescriptionChanged", giveUp);
  }
}
