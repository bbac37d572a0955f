import { combinations, type Registry } from "./registry.ts";

/** What can come of a request to a Trigger, with the HTTP status of each. */
export const TRIGGER_OUTCOMES = {
  Started: 201,
  Duplicate: 200,
  Filtered: 200,
  Ping: 200,
  Malformed: 400,
  Unauthenticated: 401,
  NotFound: 404,
  WrongMethod: 405,
  TooLarge: 413,
  Unsupported: 415,
  Rejected: 422,
  RateLimited: 429,
  NotReady: 503,
  Unavailable: 503,
} as const;

export type TriggerOutcome = keyof typeof TRIGGER_OUTCOMES;
export type OnDelivery = (outcome: TriggerOutcome, seconds: number) => void;

export function measureDeliveries(registry: Registry): OnDelivery {
  const count = registry.counter(
    "trigger_deliveries_total",
    "Requests to Triggers, by what came of them.",
    combinations({ outcome: Object.keys(TRIGGER_OUTCOMES) }),
  );
  const time = registry.histogram(
    "trigger_delivery_duration_seconds",
    "Time that a Trigger took to answer.",
    [0.01, 0.025, 0.1, 0.25, 1, 2.5, 10],
  );
  return (outcome, seconds) => {
    count({ outcome });
    time(seconds);
  };
}
