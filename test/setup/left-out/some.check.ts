import { beforeAll, describe, expect, inject, test } from "vitest";
import { findPrograms } from "../../../scripts/stores/programs.js";
import { newRun } from "../../support/new-run.js";

// left-out.test.ts runs this with no server to be had.

const run = newRun();
const url = () => inject("stores").postgresUrl;

test("needs nothing", () => expect(inject("stores").redisPrefix).toMatch(/^setwise_/));
test("fails for another reason", () => expect.unreachable());
test("needs the run's server", () => expect(url()).toMatch(/^postgres/));
test("needs a server of its own", async () => expect(await findPrograms(run, "valkey-server")).toBeDefined());

describe("needs it in a hook", () => {
  beforeAll(() => void url());
  test("is not run", () => expect.unreachable());
});

describe("needs it to list its tests", () => {
  test(`is not run on ${url()}`, () => expect.unreachable());
});
