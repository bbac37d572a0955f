import type { Schedule } from "../../operator/api/resources.ts";
import type { Target } from "./target.ts";

/** Noon in Paris on each day of January 2025, and no other time in the years that a test may run in. */
export const JANUARY = { cron: "0 0 12 * 1 * 2025,2999", timeZone: "Europe/Paris" };

/** Has no pod. Its result is `at`. */
export const TELLS_ITS_TIME = { chain: [{ args: { at: "@run.scheduledAt" } }] };

/** Has no pod, and goes on until it is approved or cancelled. */
export const WAITS = { chain: [{ approval: {} }] };

export const applySchedule = ({ apply }: Target, name: string, spec: object): Promise<Schedule> =>
  apply({ kind: "Schedule", metadata: { name }, spec: { ...JANUARY, workflow: TELLS_ITS_TIME, ...spec } });
