import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { Run } from "./store.js";

export interface Container {
  readonly image: string;
  readonly port: number;
  readonly environment?: Record<string, string>;
  readonly command?: string[];
  /** What the container logs once it takes connections. */
  readonly ready: RegExp;
  /** Finishes the set-up of the server at `host:port`, and gives its URL. */
  url(address: string): string | Promise<string>;
}

/** Has Testcontainers run a server, and gives its URL. */
export async function startContainer(run: Run, server: Container): Promise<string> {
  run.signal.throwIfAborted();
  if (!mayHaveDocker()) throw new Error("no engine is running");
  const { GenericContainer, Wait } = await import("testcontainers");

  const { image, port, environment = {}, command = [], ready, url } = server;
  run.print(`Starting ${image} in Docker; the first run pulls the image`);
  const container = await new GenericContainer(image)
    .withEnvironment(environment)
    .withCommand(command)
    .withExposedPorts(port)
    .withWaitStrategy(Wait.forAll([Wait.forLogMessage(ready), Wait.forListeningPorts()]))
    .start();
  run.defer(() => container.stop());
  return url(`${container.getHost()}:${container.getMappedPort(port)}`);
}

/** Testcontainers is slow to load, so first look for any sign of an engine. */
function mayHaveDocker(): boolean {
  if (process.env.DOCKER_HOST || process.platform === "win32") return true;
  return [
    "/var/run/docker.sock",
    join(process.env.XDG_RUNTIME_DIR ?? `/run/user/${process.getuid?.()}`, "docker.sock"),
    join(homedir(), ".docker/run/docker.sock"),
    join(homedir(), ".docker/desktop/docker.sock"),
    join(homedir(), ".testcontainers.properties"),
  ].some((path) => existsSync(path));
}
