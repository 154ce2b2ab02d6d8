import type { Column } from "../../../src/plan/table.js";
import type { TableFiles } from "../files.js";
import { Budget } from "./budget.js";
import { type Held, Version } from "./version.js";

/** The parsed columns of one source's tables. Every query first checks that the files are still the same. */
export class ColumnCache {
  readonly budget: Budget;
  readonly #versions = new WeakMap<TableFiles, Version>();

  constructor(memory: number) {
    this.budget = new Budget(memory);
  }

  /** Undefined if the query must stream the files. */
  async hold(files: TableFiles, columns: readonly Column[], signal: AbortSignal): Promise<Held | undefined> {
    if (this.budget.limit === 0) return undefined;
    return (await this.current(files, await files.paths())).hold(columns, signal);
  }

  async current(files: TableFiles, paths: readonly string[]): Promise<Version> {
    const stamp = await files.stamp(paths);
    const known = this.#versions.get(files);
    if (known && stamp !== undefined && known.stamp === stamp) return known;
    known?.drop();
    const version = new Version(files, paths, stamp, this.budget);
    this.#versions.set(files, version);
    return version;
  }
}
