import { federation, type Source } from "setwise";
import { tables } from "./model.js";

/** Asks the bakery's query of whichever stores hold its tables, and prints the answer and its plan. */
export async function showOrders(sources: Record<"crm" | "sales" | "files", Source>): Promise<void> {
  let statements = 0;
  const db = federation({ sources, tables, onQuery: () => statements++ });
  try {
    const orders = db.clients
      .paying()
      .orders()
      .orderBy((o) => o.id)
      .select("id", "clientName", "total");

    for (const { id, clientName, total } of await orders.list()) {
      console.log(`  order ${id}  ${clientName?.padEnd(14)} ${(total / 100).toFixed(2)}`);
    }
    console.log(`\nThat took ${statements} statement${statements === 1 ? "" : "s"}. The plan:\n`);
    console.log(String(await orders.explain({ analyze: true })));
  } finally {
    await db.close();
  }
}
