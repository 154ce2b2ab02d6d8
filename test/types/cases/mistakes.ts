import { federation, softDelete, t, table, when } from "setwise";
import { Clients, db, Orders } from "./model.js";

// Fields

// @ts-expect-error no such column
db.clients.where((c) => c.nmae.eq("x"));
// @ts-expect-error no such field
db.clients.select("nmae");
// @ts-expect-error a reference is not a field
db.clients.select("orders");
// @ts-expect-error a reference must be called
db.clients.select((c) => ({ orders: c.orders }));
// @ts-expect-error a selection has only its own fields
db.clients.select("id").where((c) => c.name.eq("x"));
// @ts-expect-error a selection has no references
db.clients.select("id").orders();
// @ts-expect-error columns are on the row, not the set
db.clients.name;
// @ts-expect-error a computed field is listed only if selected
(await db.clients.list())[0].spent;
// @ts-expect-error no such table
db.nothing;

// Operands

// @ts-expect-error text is not an int
db.kinds.where((k) => k.int.eq("1"));
// @ts-expect-error an int is not text
db.kinds.where((k) => k.text.eq(1));
// @ts-expect-error these columns cannot be compared
db.kinds.where((k) => k.int.eq(k.timestamp));
// @ts-expect-error a date is not a timestamp
db.kinds.where((k) => k.date.lt(k.timestamp));
// @ts-expect-error null needs isNull()
db.kinds.where((k) => k.maybe.eq(null));
// @ts-expect-error so does undefined
db.kinds.where((k) => k.maybe.eq(undefined));
// @ts-expect-error not one of the enum's values
db.kinds.where((k) => k.enum.eq("blue"));
// @ts-expect-error a list of the wrong type
db.kinds.where((k) => k.int.in(["1"]));
// @ts-expect-error values of the wrong type
db.kinds.where((k) => k.int.in(db.kinds.values((o) => o.date)));
// @ts-expect-error an item of the wrong type
db.kinds.where((k) => k.array.has("1"));
// @ts-expect-error JSON cannot be compared
db.kinds.where((k) => k.json.eq(1));
// @ts-expect-error an int has no text operators
db.kinds.where((k) => k.int.contains("1"));
// @ts-expect-error text has no arithmetic
db.kinds.select((k) => ({ n: k.text.add(1) }));
// @ts-expect-error only a decimal takes digits as text
db.kinds.select((k) => ({ n: k.int.add("1") }));
// @ts-expect-error text has no date parts
db.kinds.select((k) => ({ n: k.text.year() }));
// @ts-expect-error an int is not a condition
db.kinds.where((k) => k.int);
// @ts-expect-error nor is a JavaScript boolean
db.kinds.where(() => true);
// @ts-expect-error and() takes conditions
db.kinds.where((k) => k.boolean.and(k.int));
// @ts-expect-error text cannot be summed
db.kinds.sum((k) => k.text);
// @ts-expect-error JSON has no order
db.kinds.orderBy((k) => k.json);
// @ts-expect-error an array is not a group's key
db.kinds.groupBy((k) => ({ key: k.array }));
// @ts-expect-error a fallback of another type
db.kinds.select((k) => ({ n: k.maybe.coalesce("none") }));
// @ts-expect-error choices of two types
db.kinds.select((k) => ({ n: when(k.boolean, 1, "no") }));
// @ts-expect-error choices of two types
db.kinds.select((k) => ({ n: when(k.boolean, true, 1n) }));
// @ts-expect-error no such strategy
db.kinds.using("magic");
// @ts-expect-error sets of two tables
db.clients.union(db.orders);

// Ids

// @ts-expect-error an id of the wrong type
db.clients.get("1");
// @ts-expect-error half of a composite id
db.seats.get({ row: "A" });
// @ts-expect-error a composite id is an object
db.seats.withId("A");
// @ts-expect-error this table has no id
db.logs.get(1);
// @ts-expect-error nor has a group
db.clients.groupBy((c) => ({ name: c.name })).get(1);

// Models

export class Wrong extends table("a", "wrong", { id: t.int().id(), name: t.text() }) {
  // @ts-expect-error the key of one() is a column of this table
  client = this.one(Clients, "clientId");
  // @ts-expect-error the key of many() is a column of the target
  orders = this.many(Orders, "name");
  // @ts-expect-error no such column in the target
  paired = this.many(Orders, { from: ["id"], to: ["name"] });
  // @ts-expect-error the target is not a model
  dates = this.many(Date, "id");
  // @ts-expect-error a computed field is an expression
  plain = this.computed(() => 1);
  short = this.derived(
    t.int(),
    (row) => ({ name: row.name }),
    // @ts-expect-error the results are not of the declared type
    (rows) => rows.map(({ name }) => name),
  );
}

// @ts-expect-error softDelete needs a boolean or a timestamp
table("a", "b", { name: t.text() }, { extensions: [softDelete("name")] });
// @ts-expect-error and a column that exists
table("a", "b", { gone: t.boolean() }, { extensions: [softDelete("deleted")] });
// @ts-expect-error a column type must be called
table("a", "b", { id: t.int });
// @ts-expect-error only text has a collation
t.int().storeOrder();
// @ts-expect-error a table is a model class
federation({ sources: {}, tables: { dates: Date } });
