import type { TestProject } from "vitest/node";
import { ownRun } from "../../scripts/stores/own-run.js";
import { startPostgres } from "../../scripts/stores/postgres-server.js";

/** Starts three servers: the one that Setwise asks, and two that hold its rows. */
export async function setup(project: TestProject) {
  const { run, close } = ownRun();
  try {
    const urls = [];
    for (const _ of [1, 2, 3]) urls.push((await startPostgres(run)).url);
    project.provide("stores", { postgresUrl: urls[0] });
    project.provide("missing", {});
    project.provide("shardUrls", urls.slice(1));
  } catch (error) {
    await close();
    throw error;
  }
  return close;
}
