import { type ChildProcess, spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { beforeEnd } from "./before-end.js";
import type { Found, KeeperMessage, StoreName } from "./keeper.js";
import { awaitRemovalSync, chooseRunFolder, removeRunFolder } from "./run-folder.js";

export interface Keeper extends Found {
  close(): Promise<void>;
}

/** Starts the process that owns the stores of the run `name`, and waits until they are ready. */
export async function startKeeper(name: string, wanted: readonly StoreName[]): Promise<Keeper> {
  const folder = chooseRunFolder();
  const child = spawn(process.execPath, ["--import", "tsx", "keeper.ts", name, folder, ...wanted], {
    cwd: fileURLToPath(new URL(".", import.meta.url)),
    env: { ...process.env, TSX_DISABLE_CACHE: "1" },
    detached: true, // Out of reach of Ctrl-C, which would cut the clean-up short.
    stdio: ["ignore", "ignore", "inherit", "ipc"],
  });
  const release = (): void => {
    if (child.connected) child.disconnect();
  };
  // The keeper would clean up anyway; waiting means that it has done so when the prompt returns.
  const cancelHook = beforeEnd(() => {
    child.kill("SIGTERM");
    awaitRemovalSync(folder);
  });
  const exited = new Promise<number | null>((resolve) => {
    child.once("exit", (code) => {
      cancelHook();
      if (code !== 0) stopOrphans(child);
      removeRunFolder(folder);
      resolve(code);
    });
  });

  const found = await whenReady(child).catch(async (error: unknown) => {
    release();
    await exited;
    throw error;
  });
  // A program that forgets close() still ends.
  child.unref();
  child.channel?.unref();

  async function close(): Promise<void> {
    child.ref();
    release();
    if ((await exited) !== 0) throw new Error(`The stores did not close cleanly; databases named ${name}* may remain.`);
  }
  return { ...found, close };
}

function whenReady(child: ChildProcess): Promise<Found> {
  return new Promise((resolve, reject) => {
    child.on("message", (message: KeeperMessage) => {
      if (message.kind === "print") console.error(message.line);
      else resolve(message.found);
    });
    child.once("exit", () => reject(new Error("The process that starts the stores ended before they were ready.")));
  });
}

/** The servers of a keeper that crashed are still in its process group. */
function stopOrphans({ pid }: ChildProcess): void {
  try {
    if (pid !== undefined) process.kill(-pid, "SIGINT");
  } catch {
    // The group is empty.
  }
}
