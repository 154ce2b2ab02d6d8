import { t, table } from "setwise";
import { expect, it, onTestFinished } from "vitest";
import type { Server } from "../../scripts/stores/processes.js";
import { failure } from "../support/answers.js";
import { newRun } from "../support/new-run.js";
import { admin, connect, hostOf, openAt, PATIENTLY, primaryOf, startReplicaSet, startWriter } from "./mongo-support.js";

const members = await startReplicaSet(newRun(), "three", 3);
const urlWith = (options = "") => `mongodb://${members.map(hostOf)}/shop?replicaSet=three&${options}`;
const plain = connect(urlWith());
const itemsIn = (name: string) => ({ items: table("a", name, { id: t.int().id(), n: t.int() }) });

/** Keeps the secondaries from copying, until the function that it gives is called. */
async function stopReplication() {
  const primary = await primaryOf(members);
  const secondaries = members.filter((member) => member !== primary);
  const set = (mode: string) =>
    Promise.all(secondaries.map((member) => admin(member, { configureFailPoint: "stopReplProducer", mode })));
  await set("alwaysOn");
  onTestFinished(async () => void (await set("off")));
  return { primary, secondaries, resume: () => set("off") };
}

async function restart(member: Server) {
  await member.start();
  await expect.poll(async () => (await admin(member, { hello: 1 })).secondary, PATIENTLY).toBe(true);
}

it("writes and the cache do not depend on a secondary that lags", async () => {
  const { items } = openAt(urlWith("readPreference=secondaryPreferred&w=1"), itemsIn("lagging"));
  await plain
    .db()
    .collection("lagging")
    .insertOne({ _id: 1, n: 0 }, { writeConcern: { w: 3 } });
  await stopReplication();
  const cached = items.cached({ ttl: 600_000 });
  for (const n of [1, 2, 3]) {
    await items.map((row) => ({ n: row.n + 1 }));
    expect(await cached.get(1)).toEqual({ id: 1, n });
  }
  for (const n of [1, 2]) expect(await items.replace(2, { id: 2, n })).toEqual({ id: 2, n });
  expect(await items.insert({ n: 0 })).toEqual({ id: 3, n: 0 });
  // Other reads still follow the preference.
  expect(await items.list()).toEqual([{ id: 1, n: 0 }]);
});

it("no write is lost, doubled or misreported through a step-down and a kill", async () => {
  const options = ["", "retryWrites=false", "readPreference=secondaryPreferred"];
  const writers = await Promise.all(options.map((each, i) => startWriter(urlWith(each), `writer ${i}`)));
  const allGoOn = () => Promise.all(writers.map((writer) => writer.goesOn()));
  await allGoOn();
  await admin(await primaryOf(members), { replSetStepDown: 30, secondaryCatchUpPeriodSecs: 25 });
  await allGoOn();
  const killed = await primaryOf(members);
  await killed.stop("SIGKILL");
  await allGoOn();
  for (const writer of writers) await writer.verify(plain);
  await restart(killed);
});

it("rows that a failover rolls back after a write-concern error were not counted as applied", async () => {
  const { items } = openAt(urlWith("w=majority&wtimeoutMS=500"), itemsIn("unconfirmed"));
  await plain
    .db()
    .collection("unconfirmed")
    .insertOne({ _id: 1, n: 0 }, { writeConcern: { w: 3 } });
  const { primary, secondaries, resume } = await stopReplication();
  const error = await failure(() => items.insertMany([2, 3].map((id) => ({ id, n: 0 }))));
  expect(error.applied).toMatchObject([{ kind: "insert", rows: 0, uncertain: true }]);
  expect(await items.count()).toBe(3);
  await primary.stop("SIGKILL");
  await resume();
  await primaryOf(secondaries);
  expect(await items.count()).toBe(1);
});
