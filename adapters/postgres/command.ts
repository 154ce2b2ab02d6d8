import { untilAborted } from "../../src/source/abort.js";
import type { SqlStatement } from "../../src/source/sql-text.js";
import { PartialWrite } from "../../src/source/write-errors.js";
import type { Connection } from "../../src/sql/connection/connection.js";
import type { Client } from "./connection.js";
import { checkFeatures } from "./features.js";
import { withLocalSettings } from "./local-settings.js";
import { queryClass } from "./read-query.js";
import { stateOf } from "./settings.js";

export interface Command extends SqlStatement {
  /** What a COPY reads. */
  readonly data?: string;
}

export interface Outcome {
  readonly count: number;
  /** As text. */
  readonly rows: unknown[][];
}

interface CopyConnection {
  sendCopyFromChunk(chunk: Buffer): void;
  endCopyFrom(): void;
}

/** Runs a statement that writes. If it is cut off outside a transaction, the server may still have committed it. */
export async function runCommand(
  connection: Connection<Client>,
  { text, values, data }: Command,
  signal: AbortSignal,
): Promise<Outcome> {
  const lease = await connection(signal);
  const rows: unknown[][] = [];
  const finished = new Promise<number>((resolve, reject) => {
    const { lacks, localSettings } = stateOf(lease.client);
    checkFeatures(text, lacks, false);
    const query = new (queryClass(lease.client))({ text, values }, (error, result) =>
      error ? reject(error) : resolve(result.rowCount ?? 0),
    );
    const handleDataRow = ({ fields }: { fields: unknown[] }): number => rows.push(fields);
    const handleCopyInResponse = (to: CopyConnection): void => {
      to.sendCopyFromChunk(Buffer.from(data ?? ""));
      to.endCopyFrom();
    };
    lease.client.query(withLocalSettings(Object.assign(query, { handleDataRow, handleCopyInResponse }), localSettings));
  });
  try {
    const count = await untilAborted(finished, signal);
    lease.end(false);
    return { count, rows };
  } catch (error) {
    const refused = lease.driver.isRefusal(error);
    if (refused) lease.end(true);
    else lease.drop(error);
    throw refused || lease.inTransaction ? error : new PartialWrite(error, 0, true);
  }
}
