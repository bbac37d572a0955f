import { timestamp } from "../api/duration.ts";
import { isFinal, type Phase, type Schedule } from "../api/resources.ts";
import { SCHEDULE_LIMITS, type StoredRecord, type TimeState } from "../api/schema/schedule.ts";
import { InstantSet } from "./instant-set.ts";
import { instantInName } from "./scheduled-run.ts";

const FORMAT = 1;

/** Which of a Schedule's instants have had a run, and which of those succeeded. Runs are deleted; this stays. */
export class ScheduleRecord {
  readonly #started: InstantSet;
  readonly #succeeded: InstantSet;
  /** A later release's, which is kept as it is. */
  readonly #unreadable: StoredRecord | undefined;
  #unknown: { from: number; to: number } | undefined;

  constructor({ metadata, status: { record, lastWorkflow } = {} }: Schedule) {
    this.#unreadable = record?.format === FORMAT ? undefined : record;
    const { started, succeeded, unknown } = (!this.#unreadable && record) || {};
    this.#started = new InstantSet(started);
    this.#succeeded = new InstantSet(succeeded);
    if (unknown) this.#forget(Date.parse(unknown.from), Date.parse(unknown.to));
    // A release that kept no record has started runs, and may have deleted them since.
    const latest = lastWorkflow === undefined ? undefined : instantInName(lastWorkflow);
    if (latest !== undefined && this.stateOf(latest) === "Missing")
      this.#forget(this.#started.latest(latest) ?? Date.parse(metadata.creationTimestamp), latest);
  }

  /** Whether an instant has had a run for certain. */
  has(instant: number): boolean {
    return this.#started.has(instant);
  }

  /** `phase` is that of the instant's run, if there still is one. */
  stateOf(instant: number, phase?: Phase): TimeState {
    if (phase && !isFinal(phase)) return "Running";
    if (phase ? phase === "Succeeded" : this.#succeeded.has(instant)) return "Succeeded";
    if (phase || this.has(instant)) return "Failed";
    const { from = Infinity, to = -Infinity } = this.#unknown ?? {};
    return this.#unreadable || (from <= instant && instant <= to) ? "Unknown" : "Missing";
  }

  note(instant: number, phase: Phase): void {
    this.#started.set(instant, true);
    this.#succeeded.set(instant, phase === "Succeeded");
  }

  /** For the status. Past the limit, the oldest instants become unknown. */
  stored(): StoredRecord | undefined {
    if (this.#unreadable) return this.#unreadable;
    const sets = [this.#started, this.#succeeded];
    const until = Math.max(...sets.map((set) => set.excessUntil(SCHEDULE_LIMITS.recordSeries) ?? -1));
    if (until >= 0) {
      this.#forget(this.#started.first ?? until, until);
      for (const set of sets) set.dropUntil(until);
    }
    const unknown = this.#unknown && { from: timestamp(this.#unknown.from), to: timestamp(this.#unknown.to) };
    if (this.#started.first === undefined && !unknown) return undefined;
    return { format: FORMAT, started: String(this.#started), succeeded: String(this.#succeeded), unknown };
  }

  #forget(from: number, to: number): void {
    this.#unknown = { from: Math.min(from, this.#unknown?.from ?? from), to: Math.max(to, this.#unknown?.to ?? to) };
  }
}
