import type { Runnable } from "../api/resources.ts";
import { sleep } from "../kube/clock.ts";
import type { Operator } from "../state/context.ts";
import { Checkpoint } from "./checkpoint.ts";
import { milestonesBetween, milestonesOf } from "./milestones.ts";
import type { Outbox } from "./outbox.ts";
import { objectsToReplay } from "./replayed-objects.ts";

/** A status is stored some time after the moment that it records, and replicas' clocks differ. */
const MARGIN_MS = 60_000;
const CHECKPOINT_INTERVAL_MS = 10_000;
const LEADERSHIP_POLL_MS = 500;

/**
 * Feeds the outboxes while this replica leads. It follows the cache and not this process's own writes, because a
 * write can take effect although its answer is lost. A new leader first replays what its predecessor may have owed.
 */
export class Exporter {
  readonly #operator: Operator;
  readonly #outboxes: Outbox[];
  readonly #checkpoint: Checkpoint;
  readonly #stopping = new AbortController();
  #cacheFilled = false;
  #leading = false;
  #replayed = false;
  #newest = -Infinity;

  constructor(operator: Operator, outboxes: Outbox[]) {
    this.#operator = operator;
    this.#outboxes = outboxes;
    this.#checkpoint = new Checkpoint(operator.context);
    const { Workflow, Chain, Task } = operator.context.cache;
    for (const store of [Workflow, Chain, Task]) store.onChange(this.#onChange);
    void this.#awaitLeadership();
  }

  stop(): void {
    this.#stopping.abort();
  }

  readonly #onChange = (before: Runnable | undefined, after: Runnable | undefined): void => {
    if (!this.#leading) this.#leadIfElected();
    else if (after && !this.#stopping.signal.aborted) {
      // It is back from being labelled finished. While the replay is being read, that may make the replay miss it.
      if (!before && after.status?.finishedAt && this.#replayed) return;
      for (const milestone of milestonesBetween(before, after)) {
        this.#newest = Math.max(this.#newest, milestone.at);
        for (const outbox of this.#outboxes) outbox.add(milestone);
      }
    }
  };

  async #awaitLeadership(): Promise<void> {
    const { signal } = this.#stopping;
    await this.#operator.ready.catch(() => this.stop());
    this.#cacheFilled = true;
    while (!signal.aborted && !this.#leadIfElected()) {
      await sleep(this.#operator.context.clock, LEADERSHIP_POLL_MS, signal);
    }
  }

  #leadIfElected(): boolean {
    if (!this.#leading && this.#cacheFilled && this.#operator.isLeader()) {
      this.#leading = true;
      void this.#lead();
    }
    return this.#leading;
  }

  async #lead(): Promise<void> {
    const { clock } = this.#operator.context;
    const { signal } = this.#stopping;
    let stored = await this.#replay();
    while (!signal.aborted && this.#operator.isLeader()) {
      const reached = new Map(
        this.#outboxes.map(({ sink, oldest }) => [sink.name, Math.min(oldest, clock.now()) - MARGIN_MS]),
      );
      // Once the checkpoint is past the last event, an idle operator writes nothing.
      const isDue = [...reached].some(([sink, time]) => {
        const known = stored.get(sink);
        return known === undefined || (known <= this.#newest && known < time);
      });
      if (isDue) {
        for (const [sink, time] of reached) reached.set(sink, Math.max(time, stored.get(sink) ?? time));
        stored = await this.#checkpoint.write(reached).then(
          () => reached,
          (error: unknown) => this.#complain(error) ?? stored,
        );
      }
      await sleep(clock, CHECKPOINT_INTERVAL_MS, signal);
    }
  }

  /** Answers with the checkpoint that it went by. */
  async #replay(): Promise<ReadonlyMap<string, number>> {
    const { cache, clock } = this.#operator.context;
    const { signal } = this.#stopping;
    // Taken before any wait: whatever changes from here on goes out live.
    const cached = [...cache.Workflow.values(), ...cache.Chain.values(), ...cache.Task.values()];
    const withoutCheckpoint = clock.now() - MARGIN_MS;
    const sinks = this.#outboxes.map(({ sink }) => sink.name);
    while (!signal.aborted) {
      try {
        const stored = await this.#checkpoint.read(sinks);
        const earliest = Math.min(...sinks.map((sink) => stored.get(sink) ?? withoutCheckpoint));
        const objects = await objectsToReplay(this.#operator.context, cached, earliest);
        for (const outbox of this.#outboxes) {
          const since = stored.get(outbox.sink.name) ?? withoutCheckpoint;
          const owed = objects.flatMap((object) => milestonesOf(object).filter(({ at }) => at >= since));
          this.#newest = owed.reduce((newest, { at }) => Math.max(newest, at), this.#newest);
          outbox.replay(owed);
        }
        this.#replayed = true;
        return stored;
      } catch (error) {
        this.#complain(error);
      }
      await sleep(clock, CHECKPOINT_INTERVAL_MS, signal);
    }
    return new Map();
  }

  #complain(error: unknown): undefined {
    this.#operator.context.log.warn({ err: error }, "could not reach the telemetry checkpoint");
  }
}
