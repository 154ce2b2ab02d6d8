// Loaded in each test worker, which would otherwise outlive a Vitest that was terminated.
process.once("disconnect", () => process.kill(process.pid, "SIGKILL"));
