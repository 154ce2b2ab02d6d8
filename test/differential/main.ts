import { parseArgs } from "node:util";
import { startVitest } from "vitest/node";

// Usage: npm run differential -- [--writes] [--cases N] [--seed S]

const {
  values: { writes, ...values },
} = parseArgs({
  options: {
    writes: { type: "boolean" },
    cases: { type: "string", default: "10000" },
    seed: { type: "string", default: String(Date.now() % 1e9) },
  },
});
for (const [name, value] of Object.entries(values)) {
  if (!/^[1-9]\d{0,8}$/.test(value)) {
    console.error(`--${name} needs a whole number from 1 to 999999999, not "${value}".`);
    process.exit(2);
  }
  process.env[`SETWISE_DIFFERENTIAL_${name.toUpperCase()}`] = value;
}
console.log(`${values.cases} cases from seed ${values.seed}`);
await startVitest("test", [`test/differential/${writes ? "writes" : "differential"}.test.ts`], { run: true });
