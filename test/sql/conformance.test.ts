import { checkAdapter } from "setwise/testing";
import { expect, it } from "vitest";
import { loadMysql, loadSqlite } from "../support/load-sql.js";
import { SQL_STORES } from "../support/sql.js";

const LOADERS = { sqlite: loadSqlite, mysql: loadMysql };

it.each(SQL_STORES.filter((store) => store in LOADERS))(
  "%s keeps to the capabilities that it declares",
  async (store) => {
    const passed = await checkAdapter(async (tables) => (await LOADERS[store](tables)).source);
    expect(passed.length).toBeGreaterThan(500);
    expect(passed).toContain("rolls a transaction back");
  },
);
