// The package's ES module build reads import.meta.url as it loads, which fails in a CommonJS bundle.
exports.glob = require("tinyglobby").glob;
