import { messageOf } from "../../src/errors.js";
import type { Settings } from "./check-options.js";

export interface Answer {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Uint8Array;
}

/** Why a request has no answer. */
export interface Silence {
  readonly problem: string;
  /** Whether the server may have got the request. */
  readonly sent: boolean;
  /** Whether another try may do better. */
  readonly passing: boolean;
}

const UNREACHED = ["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN", "UND_ERR_CONNECT_TIMEOUT"];

/** One request and its whole reply, within the limits of time and size. It follows no redirect. */
export async function exchange(
  url: URL,
  init: RequestInit,
  { timeout, maxBodyBytes }: Settings,
  signal: AbortSignal,
): Promise<Answer | Silence> {
  signal.throwIfAborted();
  const controller = new AbortController();
  const stop = (): void => controller.abort();
  const timer = setTimeout(stop, timeout);
  signal.addEventListener("abort", stop);
  try {
    const response = await fetch(url, { ...init, redirect: "manual", signal: controller.signal });
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of response.body ?? []) {
      size += chunk.length;
      if (size > maxBodyBytes)
        return { problem: `gave more than maxBodyBytes (${maxBodyBytes})`, sent: true, passing: false };
      chunks.push(chunk);
    }
    return { status: response.status, headers: response.headers, body: Buffer.concat(chunks) };
  } catch (error) {
    if (controller.signal.aborted)
      return { problem: `did not finish within ${timeout} ms`, sent: true, passing: !signal.aborted };
    const cause = (error as Error).cause ?? error;
    const sent = !UNREACHED.includes((cause as { code: string }).code);
    return { problem: `failed: ${messageOf(cause)}`, sent, passing: true };
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", stop);
  }
}

/** The milliseconds that a `Retry-After` asks for. A date is set against the server's own clock, if it gives that. */
export function retryAfter(headers: Headers): number | undefined {
  const value = headers.get("retry-after") ?? "";
  if (/^\d+(\.\d+)?$/.test(value)) return Number(value) * 1000;
  const moment = (date: string): number => Date.parse(date.endsWith("GMT") ? date : `${date} GMT`);
  const wait = /^[A-Z]/.test(value) ? moment(value) - (moment(headers.get("date") ?? "") || Date.now()) : Number.NaN;
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}
