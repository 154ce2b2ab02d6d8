import type { Container } from "./docker.js";
import type { PackageName, Programs } from "./packages.js";

/** One use of some servers, from their start to their removal. */
export interface Run {
  /** Unique. Every throwaway database's name starts with it. */
  readonly name: string;
  /** For servers' files; removed at the end. */
  readonly folder: string;
  /** Aborted when the run ends, which may be while a store is still starting. */
  readonly signal: AbortSignal;
  /** Registers work for the end of the run. The last registered goes first. */
  defer(cleanUp: () => Promise<unknown>): void;
  print(line: string): void;
  /** Hears of each server process, and of the signal that ends it. Gives a function to call once it has ended. */
  readonly watch?: (pid: number, stopSignal: NodeJS.Signals) => () => void;
}

/** All that differs from one store to the next. */
export interface Store {
  /** The environment variable that names an existing server. */
  readonly variable: string;
  readonly package: PackageName;
  /** Starts a private server, and gives its URL. */
  start(run: Run, programs: Programs): Promise<string>;
  readonly container: Container;
  /** Proves that the server works, and gives the URL that callers use. */
  prepare(serverUrl: string, name: string): Promise<string>;
  /** Removes everything whose name starts with `name`. */
  sweep(serverUrl: string, name: string): Promise<void>;
}

/** A server cannot be had on this machine. The message gives each reason and the remedy. */
export class Unavailable extends Error {
  override readonly name = "Unavailable";
}
