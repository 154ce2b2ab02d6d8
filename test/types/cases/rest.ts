import type { Source } from "setwise";
import { type RestResource, rest } from "setwise/rest";
import { checkAdapter } from "setwise/testing";

const shared: RestResource = { rows: "data", pagination: { type: "cursor", param: "after", next: "meta.next" } };
export const api: Source = rest("url", {
  defaults: shared,
  headers: async () => ({ authorization: "token" }),
  resources: { parts: { filters: { name: "q", id: { in: { param: "ids", separator: "," } } }, get: true } },
});

// @ts-expect-error Numbered pages need their parameter.
rest("url", { defaults: { pagination: { type: "page" } } });
// @ts-expect-error Only links and cursors have a `next`.
rest("url", { defaults: { pagination: { type: "offset", param: "at", next: "next" } } });
// @ts-expect-error There is no such filter.
rest("url", { defaults: { filters: { name: { like: "q" } } } });
// @ts-expect-error The suite's tables need integers.
export const checked = checkAdapter(() => api, { without: ["int"] });
