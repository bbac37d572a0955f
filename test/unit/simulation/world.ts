import { sha256 } from "../../../operator/api/names.ts";
import type { Kind, Objects } from "../../../operator/kube/port.ts";
import { MemoryKube } from "../../../operator/local/memory-kube.ts";
import { settingsSchema } from "../../../operator/settings/settings.ts";
import { Chance } from "./chance.ts";
import { FAULTS, type Fault } from "./faulty-kube.ts";
import { Outage, type OutagePlan } from "./outage.ts";
import { type Deployment, keepOperatorRunning, type Running } from "./processes.ts";
import { EPOCH, VirtualClock } from "./virtual-clock.ts";

export const NAMESPACE = "sim";

export interface Report {
  violations: string[];
  /** How often each fault, action and outcome came about. */
  tally: Map<string, number>;
  /** Everything that happened. It is filled only on request. */
  trace: string[];
}

/** What is given here is not drawn from the seed. */
export interface WorldOptions {
  traced?: boolean;
  plant?: Deployment["plant"];
  faults?: Fault[];
  outage?: OutagePlan;
}

/** The chance of each fault at each opportunity, on the seeds that have that fault at all. */
const RATES: Record<Fault, number> = {
  crashBefore: 0.02,
  crashAfter: 0.03,
  lostAnswer: 0.04,
  throttle: 0.05,
  conflict: 0.06,
  staleWatch: 0.04,
  brokenWatch: 0.02,
  brokenAttach: 0.1,
  lostPod: 0.25,
};
/** Faults end, so that a run which does not is the operator's doing. */
const MOST_OF_A_FAULT = 6;
const PATIENCE_MS = 3 * 3_600_000;
/** The longest that faults, other than an outage, can keep the operator from acting on a change. */
export const LAG_MS = 60_000;

/** One seed's API server, clock and faults, and the record of what happens among them. */
export class World {
  readonly report: Report = { violations: [], tally: new Map(), trace: [] };
  readonly clock = new VirtualClock();
  readonly kube: MemoryKube;
  readonly outage: Outage;
  readonly #seed: number;
  readonly #options: WorldOptions;
  readonly #faults: Fault[];
  readonly #network: Chance;

  constructor(seed: number, options: WorldOptions) {
    this.#seed = seed;
    this.#options = options;
    this.#network = this.chance("network");
    const setup = this.chance("world");
    let uids = 0;
    this.kube = new MemoryKube({
      clock: this.clock,
      historyLength: setup.pick([3, 1000]),
      newUid: () => sha256(`${uids++}`).slice(0, 16),
    });
    this.#faults = options.faults ?? setup.some(FAULTS, 0.6);
    this.outage = new Outage(this.clock, options.outage);
    this.trace(() => `outage: ${JSON.stringify(options.outage)}`);
  }

  chance(purpose: string): Chance {
    return new Chance(this.#seed, purpose);
  }

  trace(line: () => string): void {
    if (this.#options.traced) this.report.trace.push(`${(this.clock.now() - EPOCH) / 1000} ${line()}`);
  }

  did(event: string): void {
    this.report.tally.set(event, this.count(event) + 1);
    this.trace(() => `-- ${event}`);
  }

  count(event: string): number {
    return this.report.tally.get(event) ?? 0;
  }

  require(holds: unknown, rule: string, detail: () => string): void {
    if (holds) return;
    this.report.violations.push(`${rule}: ${detail()}`);
    this.trace(() => `!! ${rule}`);
  }

  strikes(fault: Fault): boolean {
    const struck =
      this.#faults.includes(fault) && this.count(fault) < MOST_OF_A_FAULT && this.#network.odds(RATES[fault]);
    if (struck) this.did(fault);
    return struck;
  }

  /** Tells of every change to a kind as it happens, with none of the faults that the operator's watches have. */
  async observe<K extends Kind>(
    kind: K,
    listener: (type: "ADDED" | "MODIFIED" | "DELETED", object: Objects[K]) => void,
    labelSelector?: string,
  ): Promise<void> {
    const { signal } = new AbortController();
    for await (const event of this.kube.watch(kind, { resourceVersion: "0", signal, labelSelector }))
      if (event.type !== "BOOKMARK") listener(event.type, event.object);
  }

  startOperator(settings: object, downtimeMs = (): number => this.#network.between(250, 4000)): Running {
    return keepOperatorRunning({
      kube: this.kube,
      clock: this.clock,
      chance: this.#network,
      settings: settingsSchema.parse(settings),
      plant: this.#options.plant,
      downtimeMs,
      strikes: (fault) => this.strikes(fault),
      refusal: (verb, kind) => {
        const refusal = this.outage.refusal(verb, kind);
        const event = `refusal by a ${this.#options.outage?.cause}`;
        if (refusal && this.count(event) === 0) this.did(event);
        return refusal;
      },
      trace: (line) => this.trace(() => line),
      onError: (text) => this.require(false, "no unexpected error", () => text),
    });
  }

  /** Lets time pass until the condition holds, and requires that it comes to. A broken rule ends the wait. */
  async eventually(condition: () => boolean, rule: string, detail: () => string): Promise<void> {
    const { violations } = this.report;
    this.require(await this.clock.runUntil(() => violations.length > 0 || condition(), PATIENCE_MS), rule, detail);
  }
}
