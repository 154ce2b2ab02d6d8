import { inject, it, type RunnerTask, type SuiteCollector, TestRunner } from "vitest";

/** Leaves out each test, suite or rest of a file that fails for want of a server, and notes why for left-out.ts. */
export default class LeaveOutRunner extends TestRunner {
  override async importFile(path: string, source: "collect" | "setup") {
    if (source === "setup") return super.importFile(path, source);
    const { tasks } = TestRunner.getCurrentSuite();
    try {
      await super.importFile(path, source);
    } catch (error) {
      if (!lackOf(error)) throw error;
      // One test stands for the file, so that its clean-up still runs.
      tasks.length = 0;
      it("the whole file", ({ task, skip }) => {
        Object.assign(task.file.meta, { leftOut: lackOf(error) });
        skip();
      });
    }
    for (const task of tasks) if (task.type === "collector") guardCollection(task);
  }

  override async onAfterRunTask(test) {
    leaveOutIfLacking(test);
    await super.onAfterRunTask(test);
  }

  override async onAfterRunSuite(suite) {
    leaveOutIfLacking(suite);
    await super.onAfterRunSuite(suite);
  }
}

/** The body of a `describe` may reach for a server too. */
function guardCollection(collector: SuiteCollector) {
  const { collect, suite } = collector;
  collector.collect = (file) =>
    collect(file).catch((error) => {
      if (!lackOf(error)) throw error;
      return Object.assign(suite, { tasks: [], mode: "skip", meta: { leftOut: lackOf(error) } });
    });
}

function leaveOutIfLacking(task: RunnerTask) {
  // The errors after the first come from clean-ups of what was never made.
  const leftOut = lackOf(task.result?.errors?.[0]);
  if (!leftOut) return;
  Object.assign(task.meta, { leftOut });
  Object.assign(task.result, { state: "skip", errors: undefined, duration: undefined });
  task.mode = "skip";
}

/** The reason, if this error says that a server or SQLite cannot be had. */
function lackOf(error): string | undefined {
  if (!error) return undefined;
  if (error.name === "Unavailable") return error.message;
  if (/Could not locate the bindings file/.test(error.message)) return inject("missing").sqlite;
  return lackOf(error.cause);
}
