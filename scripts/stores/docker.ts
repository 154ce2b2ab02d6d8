import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { Server } from "./store.js";

export interface Container {
  readonly image: string;
  readonly port: number;
  readonly environment?: Record<string, string>;
  readonly command?: string[];
  /** What the container logs once it takes connections. */
  readonly ready: RegExp;
  /** Makes the URL from `host:port`. */
  url(address: string): string;
}

/** A server run by Testcontainers, on offer where a Docker engine answers. */
export function inDocker({ image, port, environment = {}, command = [], ready, url }: Container): Server {
  return {
    label: `${image} in Docker`,
    async start(run) {
      if (process.env.SETWISE_DOCKER === "off" || !mayHaveDocker()) return undefined;
      const { GenericContainer, getContainerRuntimeClient, Wait } = await import("testcontainers");
      if (!(await getContainerRuntimeClient().catch(() => undefined))) return undefined;

      run.print(`Starting ${image} in Docker; the first run pulls the image`);
      const container = await new GenericContainer(image)
        .withEnvironment(environment)
        .withCommand(command)
        .withExposedPorts(port)
        .withWaitStrategy(Wait.forAll([Wait.forLogMessage(ready), Wait.forListeningPorts()]))
        .start();
      run.defer(() => container.stop());
      return url(`${container.getHost()}:${container.getMappedPort(port)}`);
    },
  };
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
