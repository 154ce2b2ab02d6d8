import { federation, t, table } from "setwise";
import { csv } from "setwise/csv";
import { memory } from "setwise/memory";
import { mongo } from "setwise/mongo";
import { mysql } from "setwise/mysql";
import { postgres } from "setwise/postgres";
import { rest } from "setwise/rest";
import { sqlite } from "setwise/sqlite";
import { type Data, docOf, KINDS } from "./data.js";

/** A store, as plain data that a child process can be given. */
export interface Place {
  readonly store: keyof typeof OPEN;
  readonly at?: string;
  readonly options?: object;
}

const OPEN = {
  postgres,
  mysql,
  sqlite,
  mongo,
  csv,
  rest,
  // Its rows are on the heap, so the wide ones share one value. A read copies that for each row, unless it is text.
  memory(data: Data) {
    const { body } = docOf(data, data.rows);
    const narrow = { ...data, narrow: data.rows };
    const docs = Array.from({ length: data.rows }, (_, i) => docOf(narrow, i + 1));
    return memory({ doc: docs.map((doc) => (doc.id > (data.narrow ?? 0) ? { ...doc, body } : doc)) });
  },
};

/** Documents are wide. Notes and owners are narrow, and in another store. */
export function open(wide: Place, narrow: Place | undefined, data: Data, limit: number) {
  const { type, idIn } = KINDS[data.kind];
  const columns = { id: t.int().id(), ownerId: t.int(), title: t.text(), body: type() };
  class Docs extends table("wide", "doc", columns) {
    owner = this.one(Owners, { from: "ownerId", to: "id" });
    bodyId = this.derived(
      t.int(),
      (d) => ({ body: d.body }),
      (rows) => rows.map(({ body }) => idIn(body)),
    );
  }
  class Copies extends table("wide", "copy", { ...columns, body: type().nullable() }) {
    doc = this.one(Docs, { from: "id", to: "id" });
    note = this.one(Notes, { from: "id", to: "id" });
  }
  class Owners extends table("narrow", "owner", { id: t.int().id(), score: t.int() }) {
    docs = this.many(Docs, { from: "id", to: "ownerId" });
  }
  class Notes extends table("narrow", "note", { id: t.int().id(), lastId: t.int(), text: t.text() }) {
    doc = this.one(Docs, { from: "id", to: "id" });
    last = this.one(Docs, { from: "lastId", to: "id" });
    rank = this.derived(
      t.int(),
      (n) => ({ id: n.id }),
      (rows) => rows.map(({ id }) => -id),
    );
  }
  const sourceAt = ({ store, at, options }: Place) =>
    store === "memory" ? OPEN.memory(data) : (OPEN[store] as (...args) => never)(at, options);
  return federation({
    sources: { wide: sourceAt(wide), narrow: narrow ? sourceAt(narrow) : memory({}) },
    tables: { docs: Docs, copies: Copies, owners: Owners, notes: Notes },
    limits: { memory: limit },
  });
}
