import type pg from "pg";
import type { UrlOptions } from "../../src/source/url-options.js";

/** Each method that the driver has, by libpq's name, with the event by which the server asks for it. */
const EVENTS = {
  password: "authenticationCleartextPassword",
  md5: "authenticationMD5Password",
  "scram-sha-256": "authenticationSASL",
};
const METHODS = [...Object.keys(EVENTS), "none"];

/** How a server may ask for a login, by libpq's `channel_binding` and `require_auth`. */
export interface Authentication {
  readonly binding: "disable" | "prefer" | "require" | undefined;
  readonly methods: readonly string[];
}

export function authenticationFrom(options: UrlOptions): Authentication {
  const binding = options.choose(
    { disable: "disable", prefer: "prefer", require: "require" } as const,
    "channelbinding",
  );
  const listed = options.take("requireauth")?.split(",");
  const isListed = (method: string): boolean =>
    !listed || (listed[0].startsWith("!") ? !listed.includes(`!${method}`) : listed.includes(method));
  options.choose({ disable: false, prefer: false }, "gssencmode");
  return { binding, methods: (binding === "require" ? ["scram-sha-256"] : METHODS).filter(isListed) };
}

/** Ends a connection whose server asks for a login in another way, before the password is sent. The driver takes any. */
export function enforceAuthentication({ connection }: pg.Client, { binding, methods }: Authentication): void {
  if (methods.length === METHODS.length) return;
  const option = binding === "require" ? "channel_binding" : "require_auth";
  let unfinished: string | undefined = methods.includes("none") ? undefined : "no login";

  function refuse(what: string): void {
    // The server's last messages may have arrived already.
    connection.removeAllListeners("readyForQuery");
    connection.stream.destroy(new Error(`the server asks for ${what}, which the URL's ${option} does not allow`));
  }

  for (const [method, event] of Object.entries(EVENTS))
    connection.on(event, ({ mechanisms }: { mechanisms?: string[] }) => {
      if (!methods.includes(method)) refuse(`a login by ${method}`);
      else if (binding === "require" && !mechanisms?.includes("SCRAM-SHA-256-PLUS")) refuse("an unbound login");
      else unfinished = mechanisms && "a login in which it proves nothing";
    });
  connection.on("authenticationSASLFinal", () => (unfinished = undefined));
  connection.on("authenticationOk", () => unfinished && refuse(unfinished));
}
