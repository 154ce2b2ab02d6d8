/** A server's programs, and where each version of them can be had. */
export interface Package {
  readonly title: string;
  /** The server comes first. The others must lie beside it. */
  readonly programs: readonly string[];
  /** Finds the version in what the server prints for `--version`. */
  readonly version: RegExp;
  /** The oldest version that the tests accept when they ask for none. */
  readonly oldest: string;
  /** The pinned versions of conda-forge's package of this name. The default comes first. */
  readonly conda: readonly string[];
  /** In Debian 12. The libraries among `packages` are those that a minimal system lacks. */
  readonly debian?: { readonly version: string; readonly folder: string; readonly packages: string };
}

export const PACKAGES = {
  postgresql: {
    title: "PostgreSQL",
    programs: ["postgres", "initdb"],
    version: /\(PostgreSQL\) ([\d.]+)/,
    oldest: "15", // The first in which a database can have an ICU collation.
    conda: ["18.6", "17.10", "16.14", "15.18", "14.23", "13.23"],
    debian: {
      version: "15",
      folder: "usr/lib/postgresql/15/bin",
      packages: `postgresql-15 libpq5 libicu72 libxml2 libssl3 libldap-2.5-0 libsasl2-2 libgssapi-krb5-2 libkrb5-3
        libk5crypto3 libkrb5support0 libkeyutils1 libllvm14 libz3-4 libedit2 libbsd0`,
    },
  },
  mongodb: {
    title: "MongoDB",
    programs: ["mongod"],
    version: /db version v([\d.]+)/,
    oldest: "7.0",
    conda: ["8.0.23", "8.3.7", "7.0.34", "6.0.16"],
  },
  "mysql-server": {
    title: "MySQL",
    programs: ["mysqld"],
    version: /Ver (?!.*MariaDB)([\d.]+)/, // MariaDB also installs a mysqld.
    oldest: "8.0.17",
    conda: ["8.4.2", "9.6.0", "8.0.33"],
  },
  mariadb: {
    title: "MariaDB",
    programs: ["mariadbd"],
    version: /Ver ([\d.]+)-MariaDB/,
    oldest: "10.6",
    conda: [], // The package of this name is a client for Python.
    debian: {
      version: "10.11",
      folder: "usr/sbin",
      packages: "mariadb-server-core mariadb-client-core libaio1 libnuma1 liburing2",
    },
  },
  "redis-server": {
    title: "Redis",
    programs: ["redis-server"],
    version: /^Redis server v=([\d.]+)/,
    oldest: "7.0", // The first with --cluster-port.
    conda: ["7.4.7", "8.8.0", "6.2.6"],
    debian: {
      version: "7.0",
      folder: "usr/bin",
      packages: "redis-server redis-tools libjemalloc2 liblzf1 libatomic1",
    },
  },
  "valkey-server": {
    title: "Valkey",
    programs: ["valkey-server"],
    version: /v=([\d.]+)/,
    oldest: "7.2",
    conda: ["9.1.0"],
  },
  pgbouncer: {
    title: "PgBouncer",
    programs: ["pgbouncer"],
    version: /PgBouncer ([\d.]+)/,
    oldest: "1.18",
    conda: [],
    debian: { version: "1.18", folder: "usr/sbin", packages: "pgbouncer libc-ares2 libevent-2.1-7" },
  },
} as const satisfies Record<string, Package>;

export type PackageName = keyof typeof PACKAGES;

/** One package's programs on this machine. */
export interface Programs {
  readonly name: PackageName;
  /** As the server itself reports it. */
  readonly version: string;
  /** Holds the server, and such others as mongos and initdb. */
  readonly folder: string;
  /** The environment that they need. */
  readonly env: Readonly<Record<string, string | undefined>>;
}

/** Whether `version` is `wanted` or one of its releases, as 8.4.2 is of 8.4. */
export function isReleaseOf(version: string, wanted: string): boolean {
  return `${version}.`.startsWith(`${wanted}.`);
}

export function isAtLeast(version: string, oldest: string): boolean {
  return version.localeCompare(oldest, "en", { numeric: true }) >= 0;
}
