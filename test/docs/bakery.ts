import { federation } from "setwise";
import { csv } from "setwise/csv";
import { mongo } from "setwise/mongo";
import { postgres } from "setwise/postgres";
import { tables } from "../../examples/bakery/model.js";

// What a page gets from "./bakery.js": the demo's model, over three stores.

const { POSTGRES_URL, MONGO_URL, MONGO_DATABASE, CSV_FOLDER } = process.env as Record<string, string>;

export const db = federation({
  sources: {
    crm: postgres(POSTGRES_URL),
    sales: mongo(MONGO_URL, { database: MONGO_DATABASE }),
    files: csv(CSV_FOLDER),
  },
  tables,
});

export { tables };
