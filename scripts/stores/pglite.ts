import { freePort } from "./processes.js";

/** Runs PGlite, PostgreSQL built as WebAssembly, in this process and behind a loopback port. It has one session. */
export async function startPglite(): Promise<{ url: string; close(): Promise<void> }> {
  const [{ PGlite }, { PGLiteSocketServer }] = await Promise.all([
    import("@electric-sql/pglite"),
    import("@electric-sql/pglite-socket"),
  ]);
  const db = await PGlite.create();
  const port = await freePort();
  // A new connection may arrive before the server has seen the last one end.
  const server = new PGLiteSocketServer({ db, host: "127.0.0.1", port, maxConnections: 10 });
  await server.start();
  return {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    async close() {
      await server.stop();
      await db.close();
    },
  };
}
