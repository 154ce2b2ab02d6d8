import { csv } from "setwise/csv";
import { sample } from "../../bench/sample.js";
import { showOffers } from "./buying.js";
import { showCache } from "./caching.js";
import { showOrders } from "./demo.js";
import { DATA_FOLDER } from "./seed.js";
import { openDemoStores } from "./stores.js";

const stores = await openDemoStores();
try {
  const { titles, redisUrl, redisPrefix, servers, replaced } = stores;
  const sources = () => ({ crm: stores.crm(), sales: stores.sales(), files: csv(DATA_FOLDER) });

  console.log("\nOrders of paying clients, with client name and total");
  console.log(`Clients are in ${titles.crm}, orders and their lines in ${titles.sales}, and products in a CSV file.\n`);
  await showOrders(sources());

  console.log(`\nThe same model and query, with every table in ${titles.crm}\n`);
  const everything = stores.crm();
  await showOrders({ crm: everything, sales: everything, files: everything });

  console.log("\nThe cheapest supplier of each product in those orders, from an HTTP API\n");
  await showOffers(sources());

  console.log(`\nA count of those orders, cached in the process${redisUrl ? " and in Redis" : ""}\n`);
  await showCache(sources, redisUrl, redisPrefix);

  if (servers) {
    await sample(servers);
    console.log("\nIn so small a sample, the fixed cost of each query weighs on the ratios.");
    console.log("`npm run bench` measures 25 times the data; docs/performance.md has its figures.");
  } else console.log("\nThe short benchmark is left out, because it measures PostgreSQL and MongoDB.");
  if (replaced) console.log(`\n${replaced}`);
} finally {
  await stores.close();
}
