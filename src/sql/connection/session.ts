import { untilAborted } from "../../source/abort.js";
import type { Isolation } from "../../source/source.js";
import { Turns } from "../../source/turns.js";
import { within } from "../../source/within.js";
import { PartialWrite } from "../../source/write-errors.js";
import type { Connection, Lease } from "./connection.js";
import type { Stalled } from "./stalls.js";

const STATEMENT = "SAVEPOINT setwise_statement";
/** How long the store has to undo a part of a transaction whose time is up, before the whole is given up. */
const PATIENCE_MS = 3000;

/** One open transaction. Its statements take turns on its connection. */
export class Session<Client> {
  readonly #held: Lease<Client>;
  readonly #signal: AbortSignal;
  readonly #unpin: (() => void) | undefined;
  readonly #turns = new Turns();
  #stalled: Stalled | undefined;
  /** The latest of its own statements, such as a savepoint. */
  #sent: Promise<unknown> = Promise.resolve();
  #waiting = 0;
  #running = false;
  #closed = false;

  private constructor(held: Lease<Client>, signal: AbortSignal) {
    this.#held = held;
    this.#signal = signal;
    this.#unpin = held.stalls.pin?.(this);
  }

  /** If the connection proves dead, nothing has happened yet, so `spare` may give another. */
  static async begin<Client>(
    held: Lease<Client>,
    isolation: Isolation | undefined,
    signal: AbortSignal,
    spare?: Connection<Client>,
  ): Promise<Session<Client>> {
    const session = new Session(held, signal);
    try {
      await session.#send(held.driver.begin(isolation), signal);
      return session;
    } catch (error) {
      if (!spare || !held.driver.isLost(error)) throw error;
      return Session.begin(await spare(signal), isolation, signal);
    }
  }

  /** Each statement has a savepoint, so that one that fails does not doom the rest, as on other stores. */
  async lease(signal: AbortSignal): Promise<Lease<Client>> {
    const next = await this.#save(signal).catch((error: unknown) => {
      // The server may have stalled, and the rollback would wait behind it for ever.
      within(this.#sent, PATIENCE_MS).catch(() => this.drop());
      throw error;
    });
    this.#running = true;
    let stopping: Promise<void> | undefined;
    let timer: NodeJS.Timeout | undefined;
    const done = (): void => {
      clearTimeout(timer);
      next();
    };
    const settle = (failed: boolean): Promise<void> =>
      this.#send([...(failed ? [`ROLLBACK TO ${STATEMENT}`] : []), `RELEASE ${STATEMENT}`]);
    return {
      client: this.#held.client,
      driver: this.#held.driver,
      inTransaction: true,
      stalls: { add: (reader) => this.#stall(reader), remove: (reader) => this.#unstall(reader) },
      end: (failed) => {
        this.#running = false;
        // Nothing more is sent while the request to stop could still reach it.
        (stopping ? stopping.then(() => settle(true)) : settle(failed)).then(done, done);
      },
      drop: (error) => {
        this.drop(error);
        this.#running = false;
        done();
      },
      interrupt: async () => {
        if (this.#closed) return;
        timer = setTimeout(() => this.drop(), PATIENCE_MS).unref();
        stopping = this.#held.interrupt?.().catch(() => this.drop());
      },
      doubt: this.#held.doubt,
    };
  }

  /** For savepoints. If it fails, or `signal` aborts before the answer, the whole transaction is lost. */
  async control(statements: readonly string[], signal: AbortSignal): Promise<void> {
    const limit = signal.aborted ? AbortSignal.timeout(PATIENCE_MS) : signal;
    const done = await this.#takeOrDrop(limit);
    await this.#send(statements, limit).finally(done);
  }

  async commit(): Promise<void> {
    const done = await this.#takeOrDrop(this.#signal);
    try {
      this.#check();
      const { client, driver } = this.#held;
      await untilAborted(driver.control(client, ["COMMIT"]), this.#signal).catch(async (error: unknown) => {
        if (!driver.isRefusal(error)) {
          this.drop(error);
          throw new PartialWrite(error, 0, true);
        }
        // Some stores leave a transaction open when they refuse to commit it.
        await this.#send(["ROLLBACK"], this.#signal).catch(() => {});
        throw error;
      });
    } finally {
      this.#release();
      done();
    }
  }

  async rollback(): Promise<void> {
    if (this.#running || this.#signal.aborted) this.drop();
    else await this.control(["ROLLBACK"], this.#signal).catch(() => {});
    this.#release();
  }

  /** Gives the transaction up by closing its connection. */
  drop(error?: unknown): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#unpin?.();
    this.#held.drop(error);
    // A paused reader would not hear of it.
    this.#stalled?.spill();
  }

  /** Takes a turn, and sets a savepoint in it. */
  async #save(signal: AbortSignal): Promise<() => void> {
    const done = await untilAborted(this.#take(), signal, (late) => late());
    const saving = this.#send([STATEMENT]).catch((error: unknown) => {
      done();
      throw error;
    });
    await untilAborted(saving, signal, () => this.#send([`RELEASE ${STATEMENT}`]).then(done, done));
    return done;
  }

  #take(): Promise<() => void> {
    this.#waiting++;
    this.#stalled?.spill();
    return this.#turns.take().finally(() => this.#waiting--);
  }

  #takeOrDrop(signal: AbortSignal): Promise<() => void> {
    return this.#orDrop(untilAborted(this.#take(), signal, (late) => late()));
  }

  /** A paused reader holds the only connection, so it gives way to any statement that waits. */
  #stall(reader: Stalled): void {
    this.#stalled = reader;
    if (this.#waiting > 0) reader.spill();
  }

  #unstall(reader: Stalled): boolean {
    if (this.#stalled !== reader) return false;
    this.#stalled = undefined;
    return true;
  }

  async #send(statements: readonly string[], signal?: AbortSignal): Promise<void> {
    this.#check();
    this.#sent = this.#held.driver.control(this.#held.client, statements);
    await this.#orDrop(signal ? untilAborted(this.#sent, signal) : this.#sent);
  }

  #orDrop<T>(work: Promise<T>): Promise<T> {
    return work.catch((error: unknown) => {
      this.drop(error);
      throw error;
    });
  }

  #check(): void {
    if (this.#closed) throw new Error("the transaction has lost its connection, and was rolled back");
  }

  #release(): void {
    if (!this.#closed) this.#held.end(false);
    this.#closed = true;
    this.#unpin?.();
  }
}
