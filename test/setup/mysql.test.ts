import { createConnection } from "mysql2/promise";
import { expect, inject, onTestFinished, test } from "vitest";

test('the store "mysql" is the server that the project names', async () => {
  const connection = await createConnection(inject("stores").mysqlUrl);
  onTestFinished(() => connection.end());
  const [[{ version }]] = await connection.query("SELECT VERSION() AS version");
  expect(version.includes("MariaDB") ? "mariadb" : "mysql").toBe(inject("mysqlServer"));
});
