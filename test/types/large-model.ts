/** The source of a ring of tables. Each has six columns, two references, two computed fields, a method and a query. */
export function largeModel(size: number) {
  const numbers = [...Array(size).keys()];
  const model = (i: number) => `
    class T${i} extends table("main", "t${i}", {
      id: t.int().id(), parentId: t.int().nullable(), name: t.text().title(),
      price: t.decimal({ scale: 2 }), at: t.timestamp(), own${i}: t.boolean(),
    }) {
      parent = this.one(T${(i + size - 1) % size}, "parentId");
      children = this.many(T${(i + 1) % size}, "parentId");
      parentName = this.computed((row) => row.parent().value((parent) => parent.name));
      total = this.computed((row) => row.children().sum((child) => child.price));
      chosen() { return this.where((row) => row.own${i}.eq(true)); }
    }`;
  const query = (i: number) => `
    export const rows${i}: { id: number; parentName: string | null; total: string }[] =
      await db.t${i}.chosen().children().select("id", "parentName", "total").list();`;
  return `
    import { federation, t, table } from "setwise";
    ${numbers.map(model).join("")}
    const db = federation({ sources: {}, tables: { ${numbers.map((i) => `t${i}: T${i}`)} } });
    ${numbers.map(query).join("")}`;
}
