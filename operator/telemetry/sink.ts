import type { Envelope } from "./cloud-event.ts";

export const SEND_TIMEOUT_MS = 10_000;

/** Somewhere that CloudEvents go. */
export interface Sink {
  name: "http" | "kafka";
  /** The most events to give `send` at once. */
  batchSize: number;
  /** Answers how many events were refused for good. If it throws, the whole batch is sent again. */
  send(batch: Envelope[]): Promise<number>;
  /** Also ends a `send` that is under way. */
  close(): Promise<void>;
}
