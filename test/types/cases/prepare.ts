import { prepare, t } from "setwise";
import { typeOf } from "./exact.js";
import { db } from "./model.js";

const some = prepare({ ids: t.array(t.int()), text: t.text().nullable(), n: t.int().default(10) }, (p) =>
  db.kinds
    .where((k) => k.int.in(p.ids).and(k.maybeText.eq(p.text)))
    .limit(p.n)
    .select("int", "text"),
);
typeOf(await some.list({ ids: [1], text: null })).is<{ int: number; text: string }[]>();
typeOf(await some.first({ ids: [1], text: "a", n: 1 })).is<{ int: number; text: string } | undefined>();

const total = prepare({ id: t.int() }, (p) => db.kinds.withId(p.id).sum((k) => k.decimal));
typeOf(await total.fetch({ id: 1 })).is<string>();
await db.transaction("a", (tx) => total.fetch({ id: 1 }, { in: tx, timeout: 100 }));

// @ts-expect-error An argument is missing.
await some.list({ ids: [1] });
// @ts-expect-error An argument has another type.
await total.fetch({ id: "1" });
// @ts-expect-error There is no such parameter.
await total.fetch({ id: 1, name: "a" });
// @ts-expect-error A scalar has no rows.
await total.list({ id: 1 });
// @ts-expect-error Text is no int.
prepare({ text: t.text() }, (p) => db.kinds.where((k) => k.int.eq(p.text)));
// @ts-expect-error Nor are its items.
prepare({ flags: t.array(t.boolean()) }, (p) => db.kinds.where((k) => k.int.in(p.flags)));
// @ts-expect-error Text is no limit.
prepare({ text: t.text() }, (p) => db.kinds.limit(p.text));
