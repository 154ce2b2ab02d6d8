import { t, table } from "setwise";
import { expect } from "vitest";
import { column, failure, ids, ordered, range, rows } from "../support/answers.js";
import { onEveryRoute, onEveryStore } from "../support/routes.js";

const HEX = "65a1b2c3d4e5f60718293a4b";
const UUID = "0a1b2c3d-4e5f-4a6b-8c7d-9e0f1a2b3c4d";
const BIG = 9007199254740993n;

class Books extends table("a", "book", {
  id: t.int().id(),
  oid: t.objectId(),
  uuid: t.uuid(),
  code: t.text(),
  big: t.bigint(),
  day: t.date(),
  price: t.decimal({ scale: 2 }),
}) {
  byOid = this.many(Notes, { from: "oid", to: "text" });
  byUuid = this.many(Notes, { from: "uuid", to: "text" });
  byId = this.many(Notes, "text");
  byCode = this.many(Notes, { from: "code", to: "text" });
  loans = this.many(Loans, { from: ["code", "id"], to: ["code", "copy"] });
}
class Notes extends table("b", "note", { id: t.int().id(), text: t.text().nullable() }) {
  byOid = this.one(Books, { from: "text", to: "oid" });
  byUuid = this.one(Books, { from: "text", to: "uuid" });
  byId = this.one(Books, "text");
  byCode = this.one(Books, { from: "text", to: "code" });
}
class NarrowBooks extends table("a", "book", { id: t.int().id(), big: t.int() }) {}
class Loans extends table("b", "loan", {
  id: t.int().id(),
  code: t.text(),
  copy: t.int().nullable(),
  uuid: t.uuid().nullable(),
  big: t.bigint().nullable(),
  day: t.date().nullable(),
  price: t.decimal().nullable(),
}) {
  book = this.one(Books, { from: ["code", "copy"], to: ["code", "id"] });
  narrow = this.one(NarrowBooks, "copy");
  shelf = this.one(Shelves, ["code", "copy"]);
  byUuid = this.one(Books, { from: "uuid", to: "uuid" });
  byBig = this.one(Books, { from: "big", to: "big" });
  byDay = this.one(Books, { from: "day", to: "day" });
  byPrice = this.one(Books, { from: "price", to: "price" });
}
class Shelves extends table("a", "shelf", { room: t.text().id(), n: t.int().id(), label: t.text() }) {}
class Staff extends table("a", "staff", { id: t.int().id(), name: t.text(), managerId: t.int().nullable() }) {
  manager = this.one(Staff, "managerId");
  reports = this.many(Staff, "managerId");
}
class Payslips extends table("b", "payslip", { id: t.int().id(), staffId: t.int() }) {
  employee = this.one(Staff, "staffId");
}

const tables = { books: Books, notes: Notes, loans: Loans, shelves: Shelves, staff: Staff, payslips: Payslips };
const data = {
  books: rows(
    "id oid uuid code big day price",
    [58, HEX, UUID, "007", BIG, "2031-03-09", "2.50"],
    [7, "f".repeat(24), UUID.replace("0a", "ff"), "7", BIG - 1n, "2031-03-10", "2.55"],
  ),
  notes: rows(
    "id text",
    [1, HEX],
    [2, UUID.toUpperCase()],
    [3, "58"],
    [4, "007"],
    [5, "no key"],
    [6, null],
    [7, "9".repeat(30)],
  ),
  loans: rows(
    "id code copy uuid big day price",
    [1, "007", 58, UUID, BIG, "2031-03-09", "2.5"],
    [2, "007", 7],
    [3, "7", 58],
    [4, "7", null],
  ),
  shelves: rows("room n label", ["007", 58, "north"], ["7", 7, "south"]),
  staff: rows("id name managerId", [1, "Zoe", null], [2, "Abe", 1], [3, "Mia", 2], [4, "Lee", 1]),
  payslips: rows("id staffId", [1, 1], [2, 2], [3, 3], [4, 4]),
};
const each = onEveryRoute(tables, data);

each(
  "matches text with the ObjectId, UUID or integer that it spells, in both directions",
  async ({ db }) => {
    for (const [reference, note] of Object.entries({ byOid: 1, byUuid: 2, byId: 3, byCode: 4 })) {
      expect(await ids(db.books[reference]()), reference).toEqual([note]);
      expect(await ids(db.notes[reference]()), reference).toEqual([58]);
    }
    expect(await column(db.notes, (n) => n.byId().value((b) => b.id))).toEqual([
      null,
      null,
      58,
      null,
      null,
      null,
      null,
    ]);
  },
  { pushdown: ["postgres"] },
);

each("sends each key in the store's own form", async ({ db }) => {
  for (const reference of ["byUuid", "byBig", "byDay", "byPrice"])
    expect(await ids(db.loans[reference]()), reference).toEqual([58]);
});

each("matches a composite key as a whole", async ({ db }) => {
  expect(await ids(db.books.loans())).toEqual([1]);
  expect(await ids(db.loans.book())).toEqual([58]);
  expect(await column(db.loans, (l) => l.shelf().value((s) => s.label))).toEqual(["north", null, null, null]);
  expect(await ids(db.loans.where((l) => l.book().exists().not()))).toEqual([2, 3, 4]);
});

each("keeps 9007199254740993 exact as a bigint, and refuses it as an int", async ({ db }) => {
  const loan = db.loans.withId(1);
  expect(await column(loan, (l) => ({ nested: l.book().select("big"), value: l.book().value((b) => b.big) }))).toEqual([
    { nested: { big: BIG }, value: BIG },
  ]);
  for (const ask of [() => loan.narrow().list(), () => column(loan, (l) => l.narrow())])
    expect(await failure(ask)).toMatchObject({ code: "invalid_value", table: "book", column: "big", row: 58 });
});

each("gives each hop of a self reference its own rows", async ({ db }) => {
  expect(
    await ordered(
      db.payslips.orderBy((p) => [
        p
          .employee()
          .manager()
          .value((m) => m.name),
        p.id,
      ]),
    ),
  ).toEqual([3, 2, 4, 1]);
  expect(await ids(db.payslips.employee().manager().manager())).toEqual([1]);
  expect(await column(db.staff, (s) => s.reports().reports().count())).toEqual([1, 0, 0, 0]);
});

const eachStore = onEveryStore(tables, data);

eachStore("gets a row by a composite id", async ({ db }) => {
  expect(await db.shelves.get({ room: "7", n: 7 })).toEqual({ room: "7", n: 7, label: "south" });
  expect(await db.shelves.get({ room: "7", n: 58 })).toBeUndefined();
  expect((await failure(() => db.shelves.get("7"))).message).toContain("{ room, n }");
});

eachStore("takes two lists of 40,000 ids", async ({ db }) => {
  const [low, high] = [range(40_000, (n) => 3 - n), range(40_000, (n) => n + 3)];
  expect(await ids(db.staff.where((s) => s.id.in([...low, 4]).or(s.id.in(high))))).toEqual([1, 2, 4]);
  expect(await ids(db.staff.where((s) => s.id.notIn([...low, ...high])))).toEqual([3]);
});
