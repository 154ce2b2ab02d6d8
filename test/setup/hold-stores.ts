// A user of the stores for tests to watch: prints their addresses, then ends as the line on its input says.
import { once } from "node:events";
import { openStores } from "../../scripts/stores/index.js";

const stores = await openStores();
console.log(JSON.stringify(stores));

const ending = String(await once(process.stdin, "data")).trim();
process.stdin.destroy();
if (ending === "close") await stores.close();
if (ending === "throw") throw new Error("The program failed");
