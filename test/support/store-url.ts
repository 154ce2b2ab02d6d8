import { inject } from "vitest";
import { Unavailable } from "../../scripts/stores/store.js";

/** Sets a URL of `inject("stores")` for this file. With a `reason`, reading it throws, and runner.ts leaves that test out. */
export function setStoreUrl(field: string, url: string | undefined, reason?: string) {
  Object.defineProperty(inject("stores"), field, {
    enumerable: true,
    configurable: true,
    get() {
      if (reason !== undefined) throw new Unavailable(reason);
      return url;
    },
  });
}
