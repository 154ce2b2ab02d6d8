import { existsSync } from "node:fs";
import type Database from "better-sqlite3";
import type { Lease } from "../../src/sql/connection/connection.js";
import { Stalls } from "../../src/sql/connection/stalls.js";
import { type Client, close, driver } from "./driver.js";
import { SharedFile } from "./file.js";
import { defineFunctions } from "./functions.js";

const MAX_IDLE = 4;

/** Each running statement and each transaction has a connection to itself, so none sees another's uncommitted rows. */
export class Pool {
  readonly path: string;
  readonly #Driver: typeof Database;
  readonly #patience: number;
  readonly #file: SharedFile;
  readonly #idle: Database.Database[] = [];
  readonly #stalls = new Stalls(() => ({ ending: this.#ending, waitingCount: 0, max: Number.POSITIVE_INFINITY }));
  #ending = false;

  constructor(Driver: typeof Database, path: string, patience: number) {
    this.path = path;
    this.#Driver = Driver;
    this.#patience = patience;
    this.#file = SharedFile.at(path);
    this.#file.stalls.add(this.#stalls);
  }

  async lease(writes: boolean, signal: AbortSignal): Promise<Lease<Client>> {
    const [file, patience] = [this.#file, this.#patience];
    const endTurn = writes ? await file.turn(patience, signal) : undefined;
    const db =
      this.#idle.pop() ??
      (await file
        .whenFree(() => this.#open(), patience, signal, true)
        .catch((error: unknown) => {
          endTurn?.();
          throw error;
        }));
    const release = (reusable: boolean): void => {
      if (reusable && !db.inTransaction && !this.#ending && this.#idle.length < MAX_IDLE) this.#idle.push(db);
      else close(db);
      endTurn?.();
    };
    return {
      client: { db, file, patience, signal },
      driver,
      stalls: this.#stalls,
      inTransaction: false,
      end: () => release(true),
      drop: () => release(false),
    };
  }

  close(): void {
    this.#ending = true;
    this.#stalls.relieve();
    this.#file.stalls.delete(this.#stalls);
    for (const db of this.#idle.splice(0)) db.close();
  }

  #open(): Database.Database {
    if (!existsSync(this.path)) throw new Error(`there is no file ${this.path}. createSchema() makes one.`);
    const db = new this.#Driver(this.path, { fileMustExist: true, timeout: 0 });
    try {
      const encoding = db.pragma("encoding", { simple: true });
      if (encoding !== "UTF-8") throw new Error(`the database is in ${encoding}, and only UTF-8 orders by code point.`);
      // A transaction that wrote its pages early would lock every reader out until it ended.
      if (db.pragma("journal_mode", { simple: true }) !== "wal") db.pragma("cache_spill = OFF");
      defineFunctions(db);
      return db.defaultSafeIntegers();
    } catch (error) {
      db.close();
      throw error;
    }
  }
}
