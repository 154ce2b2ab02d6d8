import type { SuiteContext } from "../harness/suite.js";
import { ROWS, runDefinitions } from "../rows/index.js";

/** Setwise beside other libraries, and beside code written by hand. */
export function field(context: SuiteContext): Promise<void> {
  return runDefinitions(context, ROWS);
}
