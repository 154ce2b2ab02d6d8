// A bundler takes mysql2 in through this plain require. Inside a try, it lets the package be absent.
/** @returns {unknown} */
exports.requireMysql2 = () => {
  try {
    return require("mysql2");
  } catch (error) {
    if (error.code !== "MODULE_NOT_FOUND") throw error;
  }
};
