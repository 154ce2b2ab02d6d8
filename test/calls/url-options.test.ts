import { inspect } from "node:util";
import { mongo } from "setwise/mongo";
import { mysql } from "setwise/mysql";
import { postgres } from "setwise/postgres";
import { redis } from "setwise/redis";
import { describe, expect, it } from "vitest";
import { urlSettings } from "../../adapters/redis/url.js";
import { checkUrl } from "../../src/source/connection-url.js";
import { redact } from "../../src/source/redact.js";
import { failure } from "../support/answers.js";

describe.each(Object.entries({ postgres, mysql, mongodb: mongo, redis }))("%s", (scheme, open) => {
  it.each([
    ...["/0?appName=api?sslmode=require", "/0?pgbouncer=true?tls=true", "/0?appName=api;sslmode=require"],
    ...["/0?appName=api?ssl", "/0?password=Zq?ssl=true", "/0#?sslmode=require", "/0&tls=true", "/0;ssl"],
    ...["/0;password=Zq", "/0&password=Zq", "/0;user=ann;pass=Zq", "/0 password=Zq", "/0%3Fpassword=Zq"],
    ...[";password=Zq", ":1;password=Zq", "/0?schema=app;password=Zq", "/0?appName=api?channel_binding=require"],
  ])("refuses the misplaced option in %s", async (rest) => {
    const error = await failure(() => open(`${scheme}://ann@db${rest}`));
    expect(error).toMatchObject({ code: "invalid_model", message: expect.stringContaining("separate them with &") });
    expect(inspect(error)).not.toContain("Zq");
  });
});

it.each([
  "store://ann:a;ssl=b&c=d@db/shop",
  "store://db/r&d?password=a%3Fssl%3Db&appName=why?&sslmode=require",
  "store://db/shop?options=-c ssl_renegotiation_limit=0#main",
  "store://a:1,ssl/shop?",
])("takes %s", (url) => {
  expect(() => checkUrl(url, "store")).not.toThrow();
});

it.each(["ssl", "tls"])("redis takes a bare ?%s as a request for TLS", (option) => {
  expect(urlSettings(`redis://db?${option}`).tls?.()).toEqual({ servername: "db" });
});

it.each([
  ["sslmode=require", /the option "sslmode".*tls=true/],
  ["w=majority&poolsiz=Zq", /the option "poolsiz".*spelling/],
  ["proxyPassword=k9&Zq=1", /option number 2.*%26/],
  ["authMechanismProperties=AWS_SESSION_TOKEN:k9&w=1&Zq", /option number 3/],
  ["Zq=k9@db/shop", /option number 1/],
])("mongo refuses the unknown option in ?%s, by name unless that may be a secret", async (query, message) => {
  const error = await failure(() => mongo(`mongodb://db:1/shop?${query}`));
  expect(error).toMatchObject({ code: "invalid_model", message: expect.stringMatching(message) });
  expect(inspect(error)).not.toContain("Zq");
});

it("mongo takes the driver's options, in any case", () => {
  expect(() => mongo("mongodb://db/shop?TLS=true&retrywrites=true&readPreferenceTags=&w=majority")).not.toThrow();
});

it("masks the password of a JDBC URL in a driver's error", () => {
  expect(redact(new Error("bad Zq"), "jdbc:mysql://ann:Zq@db/shop")).toMatchObject({ message: "bad ***" });
});
