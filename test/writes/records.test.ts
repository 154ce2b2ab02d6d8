import { t, table } from "setwise";
import { describe, expect, it } from "vitest";
import { failure } from "../support/answers.js";
import { openWritable, PAIRS, WRITABLE } from "../support/writable.js";
import { ORDERS, openFirm } from "./firm.js";

const columns = { id: t.int().id(), title: t.text(), tags: t.array(t.text()), version: t.int().version() };
class Pages extends table("a", "page", columns, {
  records: {
    tag(name) {
      this.tags.push(name);
      return this.save();
    },
    get heading() {
      return `# ${this.title}`;
    },
  },
}) {}
class Drafts extends table("b", "draft", columns) {}

const PAGE = { id: 1, title: "Home", tags: [], version: 1 };
const openPages = (a, b = a) => openWritable({ pages: Pages, drafts: Drafts }, { pages: [PAGE] }, { a, b });

describe.each(WRITABLE)("on %s", (a) => {
  it("two records of one row each change a field, and both changes stay", async () => {
    const { db, stored, statements } = await openFirm(a);
    const [first, second] = [await db.orders.load(1), await db.orders.load(1)];
    expect(await statements(() => first.save())).toEqual([]);
    first.units = 5;
    second.note = "second";
    expect(await statements(() => first.save())).toEqual(["b update"]);
    await second.save();
    const both = { ...ORDERS[0], units: 5, note: "second" };
    expect((await stored("orders"))[0]).toEqual(both);
    expect(JSON.parse(JSON.stringify(second))).toEqual(both);
  });

  it("reloads, deletes, and fails once its row has gone", async () => {
    const { db, stored } = await openFirm(a);
    const order = await db.orders.load(1);
    order.units = 7;
    await db.orders.patch(1, { note: "new" });
    expect({ ...(await order.reload()) }).toEqual({ ...ORDERS[0], note: "new" });
    expect(() => Object.assign(order, { unit: 2 })).toThrow(TypeError);
    expect([await order.delete(), await order.delete()]).toEqual([true, false]);
    order.units = 8;
    for (const use of [() => order.save(), () => order.reload(), () => db.orders.load(1)])
      expect(await failure(use)).toMatchObject({ code: "not_found", row: 1 });
    expect(await stored("orders")).toEqual(ORDERS.slice(1));
  });

  it("keeps a change that is refused, or made during a save, for the next save", async () => {
    const { db, stored } = await openFirm(a);
    const order = Object.assign(await db.orders.load(1), { note: "kept", units: 0.5 });
    expect((await failure(() => order.save())).column).toBe("units");
    order.units = 2;
    const saving = order.save();
    order.units = 3;
    await saving;
    await order.save();
    expect((await stored("orders"))[0]).toMatchObject({ note: "kept", units: 3 });
  });

  it("has the model's methods, and notices a change inside a value", async () => {
    const { db, stored } = await openPages(a);
    const page = await db.pages.load(1);
    await (await page.tag("a")).tag("b");
    expect(page.heading).toBe("# Home");
    expect(await stored("pages")).toEqual([{ ...PAGE, tags: ["a", "b"], version: 3 }]);
  });

  it("a version turns a lost update into a conflict, whichever write came between", async () => {
    const { db, stored } = await openPages(a);
    for (const write of [
      () => db.pages.patch(1, { title: "a" }),
      () => db.pages.replace(1, { title: "b", tags: [] }),
      () => db.pages.updateAll({ title: "c" }),
      () => db.pages.map(() => ({ title: "d" })),
    ]) {
      const page = Object.assign(await db.pages.load(1), { title: "lost" });
      await write();
      for (const use of [() => page.save(), () => page.delete(), () => db.pages.patch(1, { ...page })])
        expect(await failure(use)).toMatchObject({ code: "conflict", row: 1 });
    }
    expect((await failure(() => db.pages.replace(1, PAGE))).code).toBe("conflict");
    expect((await failure(() => db.pages.updateAll({ version: 9 }))).column).toBe("version");
    expect(await stored("pages")).toEqual([{ ...PAGE, title: "d", version: 5 }]);
  });
});

describe.each(PAIRS)("between $a and $b", ({ a, b }) => {
  it("saveInto moves a row to another set of its table", async () => {
    const { db, stored } = await openFirm(a, b);
    const order = await db.clients.withId(1).orders().load(1);
    order.note = "moved";
    await order.saveInto(db.clients.withId(2).orders());
    order.units = 6;
    await order.save();
    expect((await failure(() => order.saveInto(db.orders.where((o) => o.units.gt(9))))).code).toBe("outside_set");
    expect((await stored("orders"))[0]).toEqual({ ...ORDERS[0], clientId: 2, note: "moved", units: 6 });
  });

  it("saveInto copies a row to another table", async () => {
    const { db, stored } = await openPages(a, b);
    const draft = await Object.assign(await db.pages.load(1), { title: "Copy" }).saveInto(db.drafts);
    await Object.assign(draft, { tags: ["new"] }).save();
    expect(await stored("drafts")).toEqual([{ id: 1, title: "Copy", tags: ["new"], version: 2 }]);
    expect(await stored("pages")).toEqual([PAGE]);
  });
});
