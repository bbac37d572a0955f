import type { TriggerOutcome } from "../../telemetry/trigger-metrics.ts";

export interface Answer {
  outcome: TriggerOutcome;
  /** The run's. */
  id?: string;
  message?: string;
}

/** Ends a delivery early, with an outcome other than success. */
export class Refused extends Error {
  readonly outcome: TriggerOutcome;
  readonly headers: Record<string, string>;

  constructor(outcome: TriggerOutcome, message: string, headers: Record<string, string> = {}) {
    super(message);
    this.outcome = outcome;
    this.headers = headers;
  }
}
