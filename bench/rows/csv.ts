import { mkdtemp, open, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { csv } from "setwise/csv";
import { bind } from "../data/model.js";
import { lineRows, PRODUCTS, type Shop } from "../data/shop.js";
import { digest } from "../harness/digest.js";
import type { Contender } from "../harness/measure.js";
import { loadPeer } from "../harness/peers.js";
import { seeded } from "../harness/random.js";
import { type Definition, SETWISE } from "./definition.js";

/** This many lines fill 27 MB at full scale. */
const LINES_PER_CLIENT = 27.2;
const BATCH_SIZE = 100_000;
/** A file's times cannot show an edit that follows another at once, so a file this new is not kept. */
export const SETTLE_MS = 2100;

function scan(name: string, when: "first" | "later", target: number): Definition {
  return {
    name,
    async open({ shop, defer }) {
      const folder = await mkdtemp(join(tmpdir(), "setwise-bench-"));
      defer(() => rm(folder, { recursive: true }));
      const file = join(folder, "order_line.csv");
      const bytes = await writeLines(shop, file);
      await sleep(SETTLE_MS);
      const below = (round: number): number => 2 + seeded(round + 1)(PRODUCTS - 1);

      /** For a first scan, each run gets something newly opened. */
      async function contender<Held>(
        name: string,
        open: () => Held | Promise<Held>,
        close: (held: Held) => unknown,
        run: (held: Held, below: number) => PromiseLike<number>,
      ): Promise<Contender<number>> {
        let held = await open();
        defer(() => close(held));
        if (when === "later") await run(held, below(-1));
        async function reopen(): Promise<void> {
          await close(held);
          held = await open();
        }
        return { name, prepare: when === "first" ? reopen : undefined, run: ({ round }) => run(held, below(round)) };
      }

      const openDb = () => {
        const source = csv(folder);
        return bind(source, source)({ round: 0 });
      };
      const contenders = [
        await contender(
          SETWISE,
          openDb,
          (db) => db.close(),
          (db, id) => db.lines.where((l) => l.productId.lt(id)).sum((l) => l.quantity),
        ),
      ];
      const duckdb = await loadPeer("duckdb");
      if (duckdb) {
        const sample = await duckdb(file);
        sample.close();
        for (const [i, { name }] of sample.soldBelow.entries())
          contenders.push(
            await contender(
              name,
              () => duckdb(file),
              (peer) => peer.close(),
              (peer, id) => peer.soldBelow[i].run(id),
            ),
          );
      }
      return {
        title: `Filter and sum a CSV file of ${(bytes / 1e6).toFixed(1)} MB: ${when === "first" ? "the first scan" : "later scans"}`,
        contenders,
        digest,
        varies: true,
        comparisons: [{ of: SETWISE, to: "DuckDB", target }],
      };
    },
  };
}

/** Gives the file's size. */
async function writeLines(shop: Shop, path: string): Promise<number> {
  const lines = Math.ceil(shop.clients * LINES_PER_CLIENT);
  const file = await open(path, "w");
  try {
    await file.write("id,order_id,product_id,quantity\n");
    for (let done = 0; done < lines; done += BATCH_SIZE) {
      const { rows } = await shop.direct.main.query(`
        SELECT string_agg(concat_ws(',', id, order_id, product_id, quantity) || E'\\n', '') AS text
        FROM (${lineRows(done + 1, Math.min(done + BATCH_SIZE, lines))}) lines`);
      await file.writeFile(rows[0].text);
    }
    return (await file.stat()).size;
  } finally {
    await file.close();
  }
}

export const firstScan: Definition = scan("csv-first", "first", 3);
export const laterScans: Definition = scan("csv-later", "later", 0.25);
