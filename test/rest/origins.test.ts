import { expect, it } from "vitest";
import { collectWarnings } from "../support/warnings.js";
import { failure, first, items, open, start, status } from "./support.js";

const headers = { authorization: "Bearer token" };
const linkTo =
  (url: string, more = {}) =>
  () => ({ json: items(2), headers: { link: `<${url}>; rel=next`, ...more } });

it.each([
  ["a next link", linkTo],
  ...[301, 302, 307, 308].map((code) => [`a ${code}`, (location: string) => status(code, { location })]),
])("does not take an empty page from another origin, after %s, for the end", async (_, pointTo) => {
  for (const reply of [() => ({ json: [] }), status(204)]) {
    const { db } = await open(pointTo((await start(reply)).url), { headers });
    expect((await failure(db.items.list())).message).toContain("another origin, which gets no credentials and gave no");
  }
});

it("does not take another origin's total of 0 for the count, nor its 404 for an absent row", async () => {
  const other = await start(first(() => ({ json: [], headers: { "x-total": "0" } }), status(404)));
  const defaults = { total: { header: "X-Total" }, get: true };
  const { db } = await open(status(301, { location: other.url }), { headers, defaults });
  expect((await failure(db.items.count())).message).toContain("no credentials and gave no rows");
  expect((await failure(db.items.withId(1).list())).message).toContain("no credentials and gave 404");
});

it("takes that page if there are no credentials, the link is signed, or the total is met", async () => {
  const { url } = await start(() => ({ json: [] }));
  for (const [reply, options] of [
    [linkTo(url), {}],
    [linkTo(`${url}?X-Amz-Signature=a`), { headers }],
    [linkTo(url, { "content-range": "0-1/2" }), { headers }],
  ])
    expect(await (await open(reply, options)).db.items.list()).toEqual(items(2));
});

it("warns once of rows that were read without the credentials", async () => {
  const warnings = collectWarnings();
  const other = await start(first(linkTo("?page=2"), () => ({ json: [] })));
  const { db } = await open(status(301, { location: other.url }), { headers });
  expect([await db.items.list(), await db.items.list()]).toEqual([items(2), items(2)]);
  await expect.poll(() => warnings).toEqual([expect.stringContaining(new URL(other.url).origin)]);
});
