import { digest } from "../../src/plan/fingerprint.js";
import type { Table } from "../../src/plan/table.js";
import { checkCount } from "../../src/source/arguments.js";
import type { Capabilities } from "../../src/source/capabilities.js";
import { serverName } from "../../src/source/identity.js";
import { locationOf } from "../../src/source/location.js";
import { tableOf } from "../../src/source/row-reader.js";
import type { Source } from "../../src/source/source.js";
import { capabilitiesOf } from "./capabilities.js";
import { settingsOf } from "./check-options.js";
import { Client } from "./client.js";
import { Credentials } from "./credentials.js";
import type { RestOptions } from "./options.js";
import { prepareRead } from "./read.js";
import { type Resource, resourceOf } from "./resource.js";
import { statisticsOf } from "./statistics.js";
import { prepareWrite } from "./write.js";

export type { RestOptions, RestResource } from "./options.js";

/**
 * A JSON API. With no options, table `product` is the array at `GET baseUrl/product` and the pages that its `Link`
 * header leads to. `resources` declare what more the server can do.
 */
export function rest(baseUrl: string | URL, options?: RestOptions): Source;
export function rest(...args: [string | URL, RestOptions?]): Source {
  checkCount("rest", args, 2, "invalid_model");
  const [baseUrl, options = {}] = args;
  const settings = settingsOf(options);
  const credentials = new Credentials(baseUrl, settings.headers);
  const client = new Client(credentials, settings);
  const known = new WeakMap<Table, { resource: Resource; can: Capabilities }>();

  function lookUp(table: Table): { resource: Resource; can: Capabilities } {
    let found = known.get(table);
    if (!found) {
      const resource = resourceOf(table, client);
      found = { resource, can: capabilitiesOf(resource) };
      known.set(table, found);
    }
    return found;
  }

  return {
    kind: "rest",
    // Two sources on one URL may differ in their credentials, and each has limits of its own.
    location: locationOf("rest", client),
    identity() {
      const { account, defaults, resources } = settings;
      const { hostname, port, href } = credentials.base;
      const database = `${serverName(hostname)}:${port}`;
      // What a server gives depends on who asks, and a credential must not be what tells readers apart.
      const isKnown = credentials.isAnonymous || account !== undefined;
      return {
        database,
        reader: isKnown ? digest(JSON.stringify([database, href, account, defaults, resources])) : undefined,
      };
    },
    capabilities: (table) => lookUp(table).can,
    statistics: async (table) => statisticsOf(lookUp(table).resource),
    prepare: (fragment) => prepareRead(lookUp(tableOf(fragment)).resource, fragment),
    prepareWrite: (write) => prepareWrite(lookUp(write.table).resource, write),
    close: () => client.drain(),
  };
}
