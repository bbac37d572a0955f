import { type Command, InvalidArgumentError } from "commander";
import { DURATION_PATTERN, durationMs } from "../api/duration.ts";
import type { Phase } from "../api/resources.ts";
import type { RunFilter } from "../runs/newest.ts";

/** A run must match all that are given. */
export interface Selectors {
  selector?: string;
  phase?: Phase[];
  /** In milliseconds. */
  olderThan?: number;
  newerThan?: number;
}

export interface SelectionOptions extends Selectors {
  all?: boolean;
  dryRun?: boolean;
}

// The schemas have this list too, but loading them would slow every command's start.
export const PHASES: Phase[] = ["Pending", "Running", "Succeeded", "Failed", "Cancelled"];

function phases(text: string, earlier: Phase[] = []): Phase[] {
  const named = text.split(",").map((word) => {
    const phase = PHASES.find((known) => known.toLowerCase() === word.trim().toLowerCase());
    if (!phase) throw new InvalidArgumentError(`The phases are ${PHASES.join(", ")}.`);
    return phase;
  });
  return [...earlier, ...named];
}

/** If only the last `-l` counted, the others would be dropped and more runs chosen. */
const labels = (text: string, earlier?: string): string => (earlier === undefined ? text : `${earlier},${text}`);

export function duration(text: string): number {
  if (DURATION_PATTERN.test(text)) return durationMs(text);
  throw new InvalidArgumentError("It is a duration such as 90s, 12h or 7d.");
}

export const withSelectors = (command: Command): Command =>
  command
    .option("-l, --selector <labels>", "only runs with these labels", labels)
    .option("--phase <a,b>", "only runs in these phases", phases)
    .option("--older-than <duration>", "only runs that started longer ago than this, such as 7d", duration)
    .option("--newer-than <duration>", "only runs that started less long ago", duration);

/** For a command that changes runs, which are named or else selected. */
export const withSelection = (command: Command): Command =>
  withSelectors(command.argument("[id...]", "the runs' IDs, or @latest"))
    .option("--all", "every run of the namespace that it applies to")
    .option("--dry-run", "only say which runs it would apply to");

export const hasSelector = ({ selector, phase, olderThan, newerThan }: Selectors): boolean =>
  (selector ?? phase ?? olderThan ?? newerThan) !== undefined;

export const filterOf = ({ phase, olderThan, newerThan }: Selectors, now = Date.now()): RunFilter => ({
  phases: phase,
  startedBefore: olderThan === undefined ? undefined : now - olderThan,
  startedAfter: newerThan === undefined ? undefined : now - newerThan,
});
