/** How many rows the engine takes at a time. Only tests change these, so that a few rows cross every boundary. */
export const SIZES = {
  batch: 2048,
  /** The window of a look-up. A whole answer is held anyway, so its look-ups can be few and large. */
  whole: 100_000,
  /** A stream's must keep memory low. */
  stream: 10_000,
  /** With no more rows or keys than this, any plan is quick, so none is costed. */
  few: 1000,
  /** The most rows of another store that are broadcast into one statement. */
  broadcast: 20_000,
};

/** How many milliseconds a choice by cost waits. Tests change these too, so that no race decides which plan they see. */
export const WAITS = {
  /** First rows that take longer are worth costing other plans for, even if they are few. */
  firstRows: 10,
  statistics: 2000,
};
