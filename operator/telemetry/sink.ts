import type { Envelope } from "./cloud-event.ts";

export const SEND_TIMEOUT_MS = 10_000;

/** The event is sent again, not sooner than `retryAfterMs` if the receiver named a time. */
export interface SendFailure {
  error: unknown;
  retryAfterMs?: number;
}

/** What became of one event. A refusal is final. */
export type SendResult = "sent" | "refused" | SendFailure;

export const isFailure = (result: SendResult | undefined): result is SendFailure => typeof result === "object";

/** Somewhere that CloudEvents go. */
export interface Sink {
  name: "http" | "kafka";
  /** The most events to give `send` at once. */
  batchSize: number;
  /** Whether a failed event must be tried again before later ones. Otherwise it goes to the back of the queue. */
  keepsOrder: boolean;
  /** Answers with a result for each event, in order. If it throws, all of them have failed. */
  send(batch: Envelope[]): Promise<SendResult[]>;
  /** Also ends a `send` that is under way. */
  close(): Promise<void>;
}
