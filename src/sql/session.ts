import { untilAborted } from "../source/abort.js";
import type { Isolation } from "../source/source.js";
import { Turns } from "../source/turns.js";
import { PartialWrite } from "../source/write-errors.js";
import type { Lease } from "./connection.js";
import type { Stalled } from "./stalls.js";

const STATEMENT = "SAVEPOINT setwise_statement";

/** One open transaction. Its statements take turns on its connection. */
export class Session<Client> {
  readonly #held: Lease<Client>;
  readonly #turns = new Turns();
  #stalled: Stalled | undefined;
  #waiting = 0;
  #running = false;
  #closed = false;

  private constructor(held: Lease<Client>) {
    this.#held = held;
  }

  static async begin<Client>(held: Lease<Client>, isolation: Isolation | undefined): Promise<Session<Client>> {
    const session = new Session(held);
    await session.control(...held.driver.begin(isolation));
    return session;
  }

  /** Each statement has a savepoint, so that one that fails does not doom the rest, as on other stores. */
  async lease(signal: AbortSignal): Promise<Lease<Client>> {
    const done = await untilAborted(this.#take(), signal, (late) => late());
    try {
      await this.#send([STATEMENT]);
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
      driver: this.#held.driver,
      inTransaction: true,
      stalls: { add: (reader) => this.#stall(reader), remove: (reader) => this.#unstall(reader) },
      end: (failed) => {
        this.#running = false;
        this.#send([...(failed ? [`ROLLBACK TO ${STATEMENT}`] : []), `RELEASE ${STATEMENT}`]).then(done, done);
      },
      drop: () => {
        this.#drop();
        finish();
      },
    };
  }

  async control(...statements: string[]): Promise<void> {
    const done = await this.#take();
    await this.#send(statements).finally(done);
  }

  async commit(): Promise<void> {
    const done = await this.#take();
    try {
      this.#check();
      const { client, driver } = this.#held;
      await driver.control(client, ["COMMIT"]).catch(async (error: unknown) => {
        if (!driver.isRefusal(error)) {
          this.#drop();
          throw new PartialWrite(error, 0, true);
        }
        // Some stores leave a transaction open when they refuse to commit it.
        await this.#send(["ROLLBACK"]).catch(() => {});
        throw error;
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

  async #send(statements: readonly string[]): Promise<void> {
    this.#check();
    await this.#held.driver.control(this.#held.client, statements).catch((error: unknown) => {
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
