import { checkAdapter } from "setwise/testing";
import { expect, it, onTestFinished } from "vitest";
import { EVERYTHING, type Style, serveTables } from "./api.js";

const STYLES: Record<string, Style> = {
  "an exact API that can do everything": {
    ...{ pagination: "offset", cap: 12, total: true, exact: true, multiple: true, fields: true, get: true },
    can: () => EVERYTHING,
    writes: { create: true, patch: true, delete: true },
  },
  "a loose API with PUT and no get": {
    ...{ pagination: "link", cap: 20, separator: ",", maxUrlLength: 400 },
    can: () => ["eq", "ne", "gte", "lte", "contains", "in", "order"],
    writes: { create: true, replace: true, delete: true },
  },
};

it.each(Object.keys(STYLES))("rest keeps to the capabilities of %s", async (name) => {
  const passed = await checkAdapter(
    async (tables) => {
      const { source, server } = await serveTables(tables, () => STYLES[name]);
      onTestFinished(server.close);
      return source;
    },
    { without: STYLES[name].exact ? [] : ["bigint", "float", "boolean", "date", "uuid", "objectId", "bytes"] },
  );
  expect(passed).toContain("writes every type");
});
