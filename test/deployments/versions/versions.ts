import type { PackageName } from "../../../scripts/stores/packages.js";

/** The oldest and the newest that Setwise supports. docs/development.md lists them. */
export const VERSIONS: readonly (readonly [PackageName, string])[] = [
  ["postgresql", "13"],
  ["postgresql", "18"],
  ["mongodb", "7.0"],
  ["mongodb", "8.3"],
  ["mysql-server", "8.0"],
  ["mysql-server", "9.6"],
  ["redis-server", "6.2"],
  ["redis-server", "8.8"],
  ["valkey-server", "9.1"],
];

/** A store runs the conformance suite, and Redis and Valkey run the cache's tests. */
export function filesFor(name: PackageName): string[] {
  return name === "redis-server" || name === "valkey-server"
    ? ["test/cache/*.test.ts"]
    : ["test/deployments/versions/conformance.test.ts"];
}
