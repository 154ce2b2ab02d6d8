import { initiateAlone, memberSettings, startOneMemberSet, testSettings, withClient } from "./mongo-server.js";
import type { Store } from "./store.js";

export const mongo: Store = {
  variable: "SETWISE_MONGO_URL",
  package: "mongodb",
  start: async (run, programs) => (await startOneMemberSet(run, { programs })).url,
  container: {
    image: "mongo:8.0.23",
    port: 27017,
    command: ["mongod", ...testSettings, ...memberSettings("setwise")],
    ready: /Waiting for connections/,
    async url(address) {
      const url = `mongodb://${address}/?directConnection=true`;
      await initiateAlone(url, 27017);
      return url;
    },
  },
  async prepare(url, name) {
    // Unlike a ping, this needs the user to be authorised.
    await withClient(url, (client) => client.db(name).listCollections().toArray());
    return url;
  },
  sweep: (url, prefix) =>
    withClient(url, async (client) => {
      const { databases } = await client.db().admin().listDatabases({ nameOnly: true });
      for (const { name } of databases) if (name.startsWith(prefix)) await client.db(name).dropDatabase();
    }),
};
