import type { StoreAddresses } from "../../scripts/stores/index.js";

export interface Settings {
  /** Multiplies the size of the data. */
  readonly scale: number;
  /** The most timed runs of each contender. */
  readonly runs: number;
  /** The time after which a contender gets no more runs than a median needs. */
  readonly seconds: number;
}

export interface SuiteContext extends Settings {
  readonly stores: StoreAddresses;
}

/** Loads its own data, measures, and prints. It throws if an answer is wrong. */
export type Suite = (context: SuiteContext) => Promise<void>;
