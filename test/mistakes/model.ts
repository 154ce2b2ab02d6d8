import { softDelete, t, table } from "setwise";
import { rows } from "../support/answers.js";

export class Notes extends table(
  "a",
  "note",
  {
    id: t.int().id(),
    tenant: t.int("tenant_id"),
    title: t.text(),
    memo: t.text().nullable(),
    done: t.boolean(),
    at: t.timestamp(),
    gone: t.boolean(),
  },
  { extensions: [softDelete("gone")] },
) {
  tags = this.many(Tags, "noteId");
  loud = this.computed((n) => n.title.upper());
  /** Members that are no expressions, on which JavaScript's operators are right. */
  pageSize = 20;
  settings = { eq: (value: unknown) => value === 1 };

  finished() {
    return this.where((n) => n.done);
  }
  hasTags() {
    return this.tags().exists();
  }
  isSmall() {
    return this.pageSize < 50;
  }
}

export class Tags extends table("a", "tag", { id: t.int().id(), noteId: t.int(), name: t.text() }) {
  note = this.one(Notes, "noteId");

  named(name: string) {
    return this.where((tag) => tag.name.eq(name));
  }
}

export const tables = { notes: Notes, tags: Tags };

const at = new Date(Date.UTC(2031, 0, 31, 20));

export const data = {
  notes: rows(
    "id tenant title memo done at gone",
    [1, 1, "milk", null, true, at, false],
    [2, 1, "eggs", "brown", false, at, false],
    [3, 2, "rent", null, true, at, false],
  ),
  tags: rows("id noteId name", [1, 1, "shop"], [2, 2, "shop"]),
};
