import { federation, t, table } from "setwise";
import { csv } from "setwise/csv";

// A second process for the tests of locks. Usage: <folder> insert <count>, or <folder> hold, or <folder> churn.
const [folder, task, count] = process.argv.slice(2);
const db = federation({
  sources: { files: csv(folder) },
  tables: { items: table("files", "item", { id: t.int().id(), n: t.int() }) },
});
process.on("disconnect", () => process.exit());

if (task === "hold") {
  await db.transaction("files", async (tx) => {
    await tx.items.insert({ n: -1 });
    process.send("ready");
    await new Promise(() => {});
  });
}
process.send("ready");
while (task === "churn") await db.items.updateAll((item) => ({ n: item.n.add(1) }));
for (let i = 0; i < Number(count); i++) await db.items.insert({ n: process.pid });
process.disconnect();
