import { expect, it } from "vitest";
import { checkUrlPassword } from "../../src/source/connection-url.js";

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
