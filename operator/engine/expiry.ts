import { durationMs, NEVER } from "../api/duration.ts";
import type { Runnable } from "../api/resources.ts";
import type { Settings } from "../settings/settings.ts";

/** Time for whoever follows a run to read its results and logs before they are deleted. */
const LEAST_TTL_MS = 5000;

/** When a finished root is to be deleted; Infinity if never. */
export function expiryOf({ spec, status }: Runnable, settings: Settings): number {
  const ttl = (status?.phase === "Succeeded" ? undefined : spec.ttlAfterFailure) ?? spec.ttl ?? settings.runs.ttl;
  const at = ttl === NEVER ? Infinity : Date.parse(status?.finishedAt ?? "") + Math.max(durationMs(ttl), LEAST_TTL_MS);
  return Number.isNaN(at) ? Infinity : at;
}
