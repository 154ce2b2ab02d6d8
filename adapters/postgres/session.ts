import { untilAborted } from "../../src/source/abort.js";
import type { Isolation } from "../../src/source/source.js";
import { Turns } from "../../src/source/turns.js";
import { PartialWrite } from "../../src/source/write-errors.js";
import { isRefusal, type Lease } from "./connection.js";
import type { Stalled } from "./pool.js";

const STATEMENT = "setwise_statement";

/** One open transaction. Its statements take turns on its connection. */
export class Session {
  readonly #held: Lease;
  readonly #turns = new Turns();
  #stalled: Stalled | undefined;
  #waiting = 0;
  #running = false;
  #closed = false;

  private constructor(held: Lease) {
    this.#held = held;
  }

  static async begin(held: Lease, isolation: Isolation | undefined): Promise<Session> {
    const session = new Session(held);
    await session.control(isolation ? `BEGIN ISOLATION LEVEL ${isolation}` : "BEGIN");
    return session;
  }

  /** Each statement has a savepoint, so that one that fails does not doom the rest, as on other stores. */
  async lease(signal: AbortSignal): Promise<Lease> {
    const done = await untilAborted(this.#take(), signal, (late) => late());
    try {
      await this.#send(`SAVEPOINT ${STATEMENT}`);
    } catch (error) {
      done();
      throw error;
    }
    this.#running = true;
    const finish = (): void => {
      this.#running = false;
      done();
    };
    return {
      client: this.#held.client,
      inTransaction: true,
      stalls: { add: (reader) => this.#stall(reader), remove: (reader) => this.#unstall(reader) },
      end: (failed) => {
        this.#running = false;
        this.#send(`${failed ? `ROLLBACK TO ${STATEMENT}; ` : ""}RELEASE ${STATEMENT}`).then(done, done);
      },
      drop: () => {
        this.#drop();
        finish();
      },
    };
  }

  async control(text: string): Promise<void> {
    const done = await this.#take();
    await this.#send(text).finally(done);
  }

  async commit(): Promise<void> {
    const done = await this.#take();
    try {
      this.#check();
      await this.#held.client.query("COMMIT").catch((error: unknown) => {
        if (isRefusal(error)) throw error;
        this.#drop();
        throw new PartialWrite(error, 0, true);
      });
    } finally {
      this.#release();
      done();
    }
  }

  async rollback(): Promise<void> {
    if (this.#running) this.#drop();
    else await this.control("ROLLBACK").catch(() => {});
    this.#release();
  }

  #take(): Promise<() => void> {
    this.#waiting++;
    this.#stalled?.spill();
    return this.#turns.take().finally(() => this.#waiting--);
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

  async #send(text: string): Promise<void> {
    this.#check();
    await this.#held.client.query(text).catch((error: unknown) => {
      this.#drop();
      throw error;
    });
  }

  #check(): void {
    if (this.#closed) throw new Error("the transaction has lost its connection, and was rolled back");
  }

  #drop(): void {
    if (!this.#closed) this.#held.drop();
    this.#closed = true;
  }

  #release(): void {
    if (!this.#closed) this.#held.end(false);
    this.#closed = true;
  }
}
