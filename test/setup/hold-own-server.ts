// A test's process with a frozen server of its own, for another test to kill. It prints a line when it is ready.
import { ownRedis } from "../../scripts/stores/own-redis.js";

const server = await ownRedis();
server.signal("SIGSTOP");
console.log("{}");
