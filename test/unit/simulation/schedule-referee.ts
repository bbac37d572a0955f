import { isFinished, type Schedule, type Workflow } from "../../../operator/api/resources.ts";
import { REFUSAL } from "./outage.ts";
import { LAG_MS, type World } from "./world.ts";

/** A spec, for as long as it was the Schedule's. Every cron line here means "every N minutes". */
interface Version {
  spec: Schedule["spec"];
  from: number;
  until: number;
}

const periodOf = ({ cron }: Schedule["spec"]): number => Number(/\d+/.exec(cron)?.[0]) * 60_000;
const instantOf = ({ metadata }: Workflow): number => Number(metadata.name.split("-").at(-1)) * 1000;
const shown = (instant: number): string => new Date(instant).toISOString();

/** Sees every change to one Schedule and its runs, and notes each rule that is broken. */
export class ScheduleReferee {
  /** When the operator was down. */
  readonly downtimes: { from: number; until: number }[] = [];
  readonly #world: World;
  readonly #versions: Version[] = [];
  /** By instant, those since deleted included. */
  readonly #runs = new Map<number, Workflow>();
  readonly #deleted = new Set<number>();
  /** The instants that the status has said it skipped, missed or was refused. */
  readonly #explained = new Set<number>();
  #schedule: Schedule | undefined;

  constructor(world: World) {
    this.#world = world;
  }

  kept(): Workflow[] {
    return [...this.#runs].filter(([instant]) => !this.#deleted.has(instant)).map(([, run]) => run);
  }

  sawSchedule(schedule: Schedule): void {
    const [world, before] = [this.#world, this.#schedule];
    const now = world.clock.now();
    this.#schedule = schedule;
    if (schedule.metadata.generation !== before?.metadata.generation) {
      for (const version of this.#versions.slice(-1)) version.until = now;
      this.#versions.push({ spec: schedule.spec, from: now, until: Infinity });
    }
    const { reason, message = "", lastScheduledAt = "" } = schedule.status ?? {};
    if (REFUSAL.test(message)) this.#explained.add(now - (now % periodOf(schedule.spec)));
    if (lastScheduledAt === (before?.status?.lastScheduledAt ?? "") || (reason !== "Overlap" && reason !== "Missed"))
      return;
    const instant = Date.parse(lastScheduledAt);
    world.did(reason === "Overlap" ? "skipped instant" : "missed instant");
    this.#explained.add(instant);
    const wasActive = (run: Workflow): boolean => !(Date.parse(run.status?.finishedAt ?? "") < instant - LAG_MS);
    const isTrue =
      reason === "Missed"
        ? now > instant + this.#deadlineMs()
        : (schedule.spec.overlap ?? "Forbid") === "Forbid" && [...this.#runs.values()].some(wasActive);
    world.require(isTrue && !this.#runs.has(instant), "a Schedule's status is true", () => message);
  }

  sawRun(type: "ADDED" | "MODIFIED" | "DELETED", run: Workflow): void {
    const instant = instantOf(run);
    if (type === "ADDED") this.#judgeStart(run, instant);
    if (type === "DELETED") this.#judgeDeletion(run, instant);
    if (run.spec.cancel && !this.#runs.get(instant)?.spec.cancel) {
      this.#world.did("replaced run");
      this.#world.require(this.#schedule?.spec.overlap === "Replace", "overlap holds", () => run.metadata.name);
    }
    this.#runs.set(instant, run);
  }

  /** To call once the Schedule has been suspended for good. */
  judgeInstants(): void {
    for (const { spec, from, until } of this.#versions.filter((version) => !version.spec.suspend)) {
      const period = periodOf(spec);
      // An edit applies from when the operator sees it, which settles the instants around it either way.
      const seenAt = this.#upAfter(from) + LAG_MS;
      for (let instant = seenAt - (seenAt % period) + period; instant < until; instant += period) {
        // Of the instants that pass while the operator is down, only the latest counts.
        if (this.#upAfter(instant) + LAG_MS > Math.min(instant + period, until)) continue;
        this.#world.did("judged instant");
        const isKnown = this.#runs.has(instant) || this.#explained.has(instant);
        this.#world.require(isKnown, "no instant is lost in silence", () => shown(instant));
      }
    }
  }

  /** Whether all runs have ended, the status says so, and no more of them are kept than the history limits allow. */
  isTidy(): boolean {
    const { status } = this.#schedule ?? {};
    const isSurplus = (run: Workflow): boolean => !isFinished(run) || this.#newerOfItsKind(run) >= this.#limitFor(run);
    return status?.reason === "Suspended" && status.active === 0 && !this.kept().some(isSurplus);
  }

  #judgeStart({ metadata: { name } }: Workflow, instant: number): void {
    const world = this.#world;
    const now = world.clock.now();
    world.did("scheduled run");
    world.require(!this.#runs.has(instant), "one run per instant", () => name);
    const recent = this.#versions.filter(({ until }) => until + LAG_MS > now);
    const isDue = recent.some(
      (version) =>
        !version.spec.suspend && instant % periodOf(version.spec) === 0 && instant >= this.#lineBegan(version),
    );
    const isTimely = instant <= now && now < instant + this.#deadlineMs() + LAG_MS;
    world.require(isDue && isTimely, "a run starts only when one is due", () => `${shown(instant)} at ${shown(now)}`);
    const { overlap = "Forbid" } = this.#schedule?.spec ?? {};
    const rival = this.kept().find((other) => !isFinished(other) && !other.spec.cancel);
    world.require(!rival || overlap === "Allow", "overlap holds", () => `${name} beside ${rival?.metadata.name}`);
  }

  #judgeDeletion(run: Workflow, instant: number): void {
    this.#world.did("deleted history");
    const isSurplus = isFinished(run) && this.#newerOfItsKind(run) >= this.#limitFor(run);
    this.#world.require(isSurplus, "history keeps the newest runs", () => run.metadata.name);
    this.#deleted.add(instant);
  }

  #newerOfItsKind(run: Workflow): number {
    const succeeded = ({ status }: Workflow): boolean => status?.phase === "Succeeded";
    return [...this.#runs.values()].filter(
      (other) => isFinished(other) && succeeded(other) === succeeded(run) && instantOf(other) > instantOf(run),
    ).length;
  }

  #limitFor({ status }: Workflow): number {
    return this.#schedule?.spec[status?.phase === "Succeeded" ? "successfulHistory" : "failedHistory"] ?? 3;
  }

  #deadlineMs(): number {
    return Number.parseInt(this.#schedule?.spec.startingDeadline ?? "300s", 10) * 1000;
  }

  /** When the version's cron line was first written. One that was changed and changed back unseen never left. */
  #lineBegan({ spec }: Version): number {
    return this.#versions.find((version) => version.spec.cron === spec.cron)?.from ?? Infinity;
  }

  /** The first moment from `time` on after which the operator stayed up for long enough to catch up. */
  #upAfter(time: number): number {
    return this.downtimes.reduce((at, { from, until }) => (from < at + LAG_MS ? Math.max(at, until) : at), time);
  }
}
