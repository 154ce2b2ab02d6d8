import { mysql } from "setwise/mysql";
import { sqlite } from "setwise/sqlite";

// For bundlers, in a project that has neither optional driver.
for (const open of [() => mysql("mysql://localhost/shop"), () => sqlite(":memory:")]) {
  try {
    open();
  } catch (error) {
    console.log(error.message);
  }
}
