import { formatCount } from "../../api/limits.ts";
import type { BackfillStatus, TimeState } from "../../api/schema/schedule.ts";
import type { BackfillPlan } from "./shapes.ts";

// The sentences that the command line and the web UI share.

const STATES: Record<TimeState, string> = {
  Succeeded: "succeeded",
  Failed: "failed",
  Running: "under way",
  Unknown: "unknown",
  Missing: "missing",
};

const tally = (counts: [number, string][]): string =>
  counts.flatMap(([count, what]) => (count > 0 ? `${formatCount(count)} ${what}` : [])).join(", ");

/** `5 scheduled times: 2 succeeded, 3 missing` */
export function describeTimes({ times }: BackfillPlan): string {
  if (times.length === 0) return "No scheduled time is in that range";
  const counts = Object.entries(STATES).map(([state, word]): [number, string] => [
    times.filter((time) => time.state === state).length,
    word,
  ]);
  return `${formatCount(times.length)} scheduled time${times.length === 1 ? "" : "s"}: ${tally(counts)}`;
}

export const describeProgress = ({ succeeded, failed, running, skipped }: BackfillStatus): string =>
  tally([
    [succeeded, "succeeded"],
    [failed, "failed"],
    [running.length, "under way"],
    [skipped, "skipped"],
  ]) || "nothing started";
