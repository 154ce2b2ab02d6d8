import { expect, inject, test } from "vitest";

// left-out.test.ts runs this with no server to be had.

test("is not run, because the rest of its file was not", () => expect(mongoUrl).toMatch(/^mongodb/));

const { mongoUrl } = inject("stores");
