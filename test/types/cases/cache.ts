import { type CacheStats, federation, t, table } from "setwise";
import { memory } from "setwise/memory";
import { redis } from "setwise/redis";
import { rowOf, typeOf } from "./exact.js";

class Rates extends table("a", "rate", { id: t.int().id() }, { cached: { ttl: 5 }, dependsOn: ["currency"] }) {
  first10() {
    return this.limit(10);
  }
}

const sources = { a: memory({}) };
const db = federation({ sources, tables: { rates: Rates }, cache: { shared: redis("redis://cache"), staleness: 5 } });

rowOf(db.rates.cached({ ttl: 5 }).first10().select("id").cached(false)).is<{ id: number }>();
typeOf(await db.rates.count().cached({ ttl: 5 })).is<number>();
db.rates.where((r) => r.id.in(db.rates.values((other) => other.id).cached({ ttl: 5 })));
typeOf(db.cache.stats()).is<CacheStats>();
typeOf(federation({ sources, tables: { cache: Rates } }).cache).is<Rates>();

db.cache.invalidate("rates");
// @ts-expect-error no such table
db.cache.invalidate("rate");
// @ts-expect-error a ttl is needed
db.rates.cached({});
// @ts-expect-error a URL is no adapter
federation({ sources, tables: {}, cache: { shared: "redis://cache" } });
