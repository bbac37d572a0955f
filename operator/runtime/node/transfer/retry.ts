import type { ClientRequest, RequestOptions } from "node:http";
import { setTimeout as pause } from "node:timers/promises";
import { BatonError } from "../errors.ts";
import { TransferError } from "./routes.ts";

const PATIENCE_MS = 60_000;
const STALL_MS = 30_000;
const LONGEST_PAUSE_MS = 2000;

export interface TransferOptions {
  /** How long to go on trying while nothing moves. Default: a minute. */
  patienceMs?: number;
  /** How long a connection may be silent. Default: half a minute. */
  stallMs?: number;
  signal?: AbortSignal;
  /** Opens a request to one of the store's addresses, where the ordinary way does not reach it. */
  request?(url: string, options: RequestOptions): ClientRequest;
  /** Told the number of bytes that have been moved so far. */
  onProgress?(bytes: number): void;
}

/** Ends a transfer whatever its reason. */
export class FinalError extends TransferError {}

export const stallMsOf = (options: TransferOptions): number => options.stallMs ?? STALL_MS;

/** Repeats `attempt` until it succeeds. It calls `progressed` when it has gained ground, which renews the patience. */
export async function retrying<T>(
  what: string,
  { patienceMs = PATIENCE_MS, signal }: TransferOptions,
  attempt: (progressed: () => void) => Promise<T>,
): Promise<T> {
  let failingSince: number | undefined;
  let delay = 0;
  const progressed = (): void => {
    failingSince = undefined;
    delay = 0;
  };
  for (;;) {
    signal?.throwIfAborted();
    try {
      return await attempt(progressed);
    } catch (error) {
      signal?.throwIfAborted();
      if (error instanceof FinalError || (error instanceof BatonError && error.reason !== "StoreUnavailable"))
        throw error;
      failingSince ??= performance.now();
      if (performance.now() - failingSince >= patienceMs) {
        const { message, code } = error as NodeJS.ErrnoException;
        throw new TransferError("StoreUnavailable", `Could not ${what}: ${message || code}`);
      }
    }
    await pause(delay, undefined, { signal });
    delay = Math.min(delay * 2 + 25, LONGEST_PAUSE_MS);
  }
}
