import { checkAdapter } from "setwise/testing";
import { expect, inject, it } from "vitest";
import { loadForConformance } from "../../support/load-for-conformance.js";

const [name, version] = inject("version");
const store = { postgresql: "postgres", mongodb: "mongo", "mysql-server": "mysql" }[name];

it(`${name} ${version} passes the conformance suite`, async () => {
  const passed = await checkAdapter((tables) => loadForConformance(store, tables));
  expect(passed.length).toBeGreaterThan(500);
  expect(passed).toContain("rolls a transaction back");
});
