// Usage: node reaper.js <folder>
// Ends the servers of a test and removes their folder when its input closes, which the operating system does even for
// a test that was killed. A line "<pid> <signal>" names a server, and a line "<pid>" says that it has ended.
import { rm } from "node:fs/promises";
import { createInterface } from "node:readline";

const servers = new Map();
for await (const line of createInterface(process.stdin)) {
  const [pid, signal] = line.split(" ");
  if (signal) servers.set(Number(pid), signal);
  else servers.delete(Number(pid));
}

for (const [pid, signal] of servers) {
  try {
    process.kill(pid, signal);
    process.kill(pid, "SIGCONT"); // A test may have frozen it.
  } catch {
    // It has ended.
  }
}
await rm(process.argv[2], { recursive: true, force: true, maxRetries: 10 });
