import { federation, type Sql, sql, t, table } from "setwise";
import { rowOf, typeOf } from "./exact.js";

class Clients extends table("a", "client", { id: t.int().id(), name: t.text(), city: t.text().nullable() }) {
  totals = this.many(Totals, "clientId");
  initial = this.computed((c) => sql`substr(${c.name}, 1, 1)`.as(t.text()));
  twice = this.computed((c) => sql`2 * ${c.totals().count()}`.as(t.int().nullable()).add(1));
}

class Totals extends table("a", sql.from("orders"), { clientId: t.int("client_id").id(), total: t.decimal() }) {
  client = this.one(Clients, "clientId");
}

const db = federation({ sources: {}, tables: { clients: Clients, totals: Totals } });
const on = db.sql("a");
declare function rowsOf<Row>(query: Sql<Row>): ReturnType<typeof typeOf<Row>>;

// Fragments.
rowOf(db.clients.select("initial", "twice")).is<{ initial: string; twice: number | null }>();
rowOf(db.clients.totals()).is<{ clientId: number; total: string }>();
db.clients.where((c) => sql`${c.id} IN ${db.totals.values((x) => x.clientId)}`.as(t.boolean()));
db.clients.orderBy((c) => sql.fn("length", c.name).as(t.int()).desc());
rowsOf(sql`SELECT 1`).is<Record<string, unknown>>();
rowsOf(sql`SELECT 1 AS n`.typed({ n: t.bigint() }).reads()).is<{ n: bigint }>();

// The builder.
const chosen = sql.from("client as c").select("c.id", "name as client", { n: sql`count(*)`.as(t.int()), x: "c.city" });
rowsOf(chosen).is<{ id: unknown; client: unknown; n: number; x: unknown }>();
rowsOf(chosen.typed({ id: t.int() }).limit(1)).is<{ id: number; client: unknown; n: number; x: unknown }>();
rowsOf(sql.with("a", chosen).from({ b: chosen }).select("n").union(chosen)).is<{ n: number }>();
rowsOf(sql.from("client").typed({ id: t.int() }).select("id")).is<{ id: number }>();
rowsOf(sql.deleteFrom("client").returning("id").typed({ id: t.int() })).is<{ id: number }>();

// Sets as queries.
const query = db.clients.toQuery().where("city", "is null");
rowsOf(query).is<{ id: number; name: string; city: string | null }>();
rowsOf(query.select("id", "name as who", { town: "city" })).is<{ id: number; who: string; town: string | null }>();
rowsOf(sql.from({ c: db.clients.select("initial") }).select("*")).is<{ initial: string }>();

// Running.
typeOf(await on.list(query.select("id"))).is<{ id: number }[]>();
typeOf(await on.first(query.select("id"))).is<{ id: number } | undefined>();
typeOf(await on.column(query.select("name"))).is<string[]>();
typeOf(await on.value(query.select("id"))).is<number | null>();
typeOf(await db.transaction("a", (tx) => tx.sql("a").run(sql.update("client", { city: null })))).is<number>();
for await (const row of on.stream(query)) typeOf(row.name).is<string>();

// @ts-expect-error a string is not SQL
sql("SELECT 1");
// @ts-expect-error nor can one be run
on.list("SELECT 1");
// @ts-expect-error undefined is no value
sql`${undefined}`;
// @ts-expect-error a list needs sql.join
sql`${[1, 2]}`;
// @ts-expect-error a fragment needs a type to be a condition
db.clients.where((c) => sql`${c.id} > 1`);
// @ts-expect-error and that type must be boolean
db.clients.where((c) => sql`${c.id}`.as(t.int()));
// @ts-expect-error a value must fit its type
sql.value("1", t.int());
// @ts-expect-error null has its own test
query.where("city", "=", null);
// @ts-expect-error there is no such operator
query.where("id", "==", 1);
// @ts-expect-error in takes several values
query.where("id", "in", 1);
// @ts-expect-error a condition is not a string
query.where("id > 1");
// @ts-expect-error there is no such direction
query.orderBy("id", "down");
// @ts-expect-error an insert has no conditions
sql.insertInto("client", { id: 1 }).where("id", "=", 1);
