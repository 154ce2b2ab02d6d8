/** The store "mysql" is MariaDB. These files run a second time, with MySQL in its place. */
export const ALSO_ON_MYSQL = [
  "test/setup/mysql.test.ts",
  "test/mysql.test.ts",
  "test/sql/*.test.ts",
  "test/writes/{constraints,outcomes,round-trips}.test.ts",
];
