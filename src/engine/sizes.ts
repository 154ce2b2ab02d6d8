/** How many rows the engine takes at a time. Only tests change these, so that a few rows cross every boundary. */
export const SIZES = {
  batch: 2048,
  /** The window of a look-up. A whole answer is held anyway, so its look-ups can be few and large. */
  whole: 100_000,
  /** A stream's must keep memory low. */
  stream: 10_000,
};
