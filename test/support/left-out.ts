import { relative } from "node:path";
import type { Reporter, TestModule } from "vitest/node";

interface LeftOut {
  tests: number;
  /** Files and `describe`s that could not even list their tests. */
  suites: number;
  readonly files: Set<string>;
}

/** Ends a run by naming what runner.ts left out, and why. With SETWISE_REQUIRE_ALL, that fails the run. */
export class LeftOutReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]) {
    const reasons = byReason(modules);
    if (reasons.size === 0) return console.log("No test was left out for want of a server.");

    for (const [reason, { tests, suites, files }] of reasons) {
      const counts = [tests > 0 && count(tests, "test"), suites > 0 && count(suites, "whole suite")].filter(Boolean);
      console.log(`Left out ${counts.join(" and ")}, in ${placesOf(files)}:\n${reason.replace(/^/gm, "  ")}\n`);
    }
    if (!process.env.SETWISE_REQUIRE_ALL) return;
    console.log("SETWISE_REQUIRE_ALL is set, so leaving anything out is a failure.");
    process.exitCode = 1;
  }
}

function byReason(modules: readonly TestModule[]) {
  const reasons = new Map<string, LeftOut>();
  for (const module of modules) {
    for (const task of [module, ...module.children.allSuites(), ...module.children.allTests()]) {
      const { leftOut: reason } = task.meta() as { leftOut?: string };
      if (reason === undefined) continue;
      const entry = reasons.get(reason) ?? { tests: 0, suites: 0, files: new Set() };
      entry[task.type === "test" ? "tests" : "suites"]++;
      entry.files.add(relative(".", module.moduleId));
      reasons.set(reason, entry);
    }
  }
  return reasons;
}

/** Several files of one folder of test/ are named by that folder. */
function placesOf(files: Set<string>) {
  const byPlace = new Map<string, string[]>();
  for (const file of [...files].sort()) {
    const place = file.split("/").slice(0, 2).join("/");
    byPlace.set(place, [...(byPlace.get(place) ?? []), file]);
  }
  return [...byPlace].map(([place, all]) => (all.length > 1 ? `${place} (${all.length} files)` : all[0])).join(", ");
}

function count(n: number, noun: string) {
  return `${n} ${noun}${n === 1 ? "" : "s"}`;
}
