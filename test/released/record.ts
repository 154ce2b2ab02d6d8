// Prints the fixtures of the checkout that it is run in, after `npm run build`. Keep one file of them for each release.
import { open, setsOf } from "./program.js";
import { FOR_EVER, sharedTier, shown } from "./stored.js";
import { flagsIn, namesIn } from "./surface.js";

const entries = {};
const { db } = open(sharedTier(entries));
const sets = {};
for (const [name, set] of Object.entries(setsOf(db))) {
  const { next } = await set.page({ size: 2 });
  const rest = shown((await set.page({ size: 100, after: next })).rows);
  sets[name] = { cursor: next, rest, all: shown(await set.cached(FOR_EVER).list()) };
}
await db.close();
console.log(JSON.stringify({ sets, entries, names: namesIn("."), flags: flagsIn(".") }, null, 2));
