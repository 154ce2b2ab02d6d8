import { mongo } from "setwise/mongo";
import { mysql } from "setwise/mysql";
import { postgres } from "setwise/postgres";
import { redis } from "setwise/redis";
import { rest } from "setwise/rest";
import { expect, it } from "vitest";
import { checkUrlPassword } from "../../src/source/connection-url.js";
import { setwise } from "../cli/run.js";

const UNENCODED = ["k9/Zq", "k9?Zq", "k9#Zq", "123/Zq", "123?Zq", "123#Zq", "/Zq", "k9@x/Zq", "k9?x=Zq", "k9/x?y=Zq"];

it.each([...UNENCODED, "Zq%", "Zq%ab"])("refuses the password %s, and takes it once encoded", (password) => {
  for (const rest of ["db/shop", "db:5432", "a:1,b:2/shop?x=1", "[::1]/shop"]) {
    const check = (written: string) => () => checkUrlPassword(`store://ann:${written}@${rest}`, "store");
    expect(check(password)).toThrow(/^store\(\) (?!.*Zq).*Percent-encode/);
    expect(check(encodeURIComponent(password))).not.toThrow();
  }
});

it("refuses a password option that a # cuts short", () => {
  expect(() => checkUrlPassword("store://db/shop?password=k9#Zq", "store")).toThrow(/Percent-encode/);
});

it.each([
  "store://db:5432/shop?user=ann@server&password=a@b/c",
  "store://a:1,[::1]:2/shop?appName=x@y",
  "store://ann:pw@db/shop@2031",
  "store://ann:pw@/shop?host=/run/postgresql@18",
  "store://ann@server:p@ss:word@db/shop",
  "/run/postgresql shop",
])("takes %s", (url) => {
  expect(() => checkUrlPassword(url, "store")).not.toThrow();
});

it("refuses an @ in a password only for a driver that would misread it", () => {
  expect(() => checkUrlPassword("store://ann:p@ss@db", "store", { endsAtFirstAt: true })).toThrow(/Percent-encode/);
});

it.each(Object.entries({ postgres, mysql, mongodb: mongo, redis }))(
  "%s says so, without the password",
  (scheme, open) => {
    for (const password of UNENCODED)
      expect(() => open(`${scheme}://ann:${password}@db:1/0`)).toThrow(/^(?!.*Zq).*Percent-encode/);
  },
);

it("rest says so too, and takes an @ in a path", () => {
  for (const password of ["k9/Zq", "k9?Zq", "123#Zq"])
    expect(() => rest(`https://ann:${password}@api/v1`)).toThrow(/^(?!.*Zq).*Percent-encode/);
  expect(() => rest("https://api:8443/users/@me")).not.toThrow();
});

it.each(["postgres", "mysql", "mongodb"])("the command line says so for %s", async (scheme) => {
  const { code, err } = await setwise(["introspect", `crm=${scheme}://ann:123/Zq@db/crm`]);
  expect({ code, err }).toEqual({ code: 2, err: expect.stringMatching(/^(?!.*Zq).*Percent-encode/s) });
});
