import type { Clock } from "../../../operator/kube/clock.ts";
import { ApiError, type Kind } from "../../../operator/kube/port.ts";
import type { Chance } from "./chance.ts";

export type Verb = "create" | "update" | "updateStatus" | "delete";

/** A webhook that is down, or a quota that is full. */
export interface OutagePlan {
  cause: "webhook" | "quota";
  kinds: Kind[];
  verbs: Verb[];
  /** After so many of the operator's writes, or when a run is first cancelled or reaches the end of its `chain`. */
  from: number | "ending";
  lastsMs: number;
}

/** What both kinds of refusal say, and so what a status that passes one on must say. */
export const REFUSAL = /failed calling webhook|exceeded quota/;

export function drawOutage(chance: Chance, kinds: Kind[], from: OutagePlan["from"], lastsMs: number): OutagePlan {
  const cause = chance.pick(["webhook", "quota"] as const);
  const others = cause === "webhook" ? chance.some(["update", "updateStatus", "delete"] as const, 0.4) : [];
  const struck = new Set([chance.pick(kinds), ...chance.some(kinds, 0.3)]);
  return { cause, kinds: [...struck], verbs: ["create", ...others], from, lastsMs };
}

export class Outage {
  readonly #plan: OutagePlan | undefined;
  readonly #clock: Clock;
  #began = Infinity;
  #writes = 0;

  constructor(clock: Clock, plan?: OutagePlan) {
    this.#clock = clock;
    this.#plan = plan;
  }

  /** For how long it was in force between two times. */
  overlapMs(from: number, to: number): number {
    return Math.max(0, Math.min(to, this.#began + (this.#plan?.lastsMs ?? 0)) - Math.max(from, this.#began));
  }

  refuses(verb: Verb): boolean {
    return this.#plan?.verbs.includes(verb) ?? false;
  }

  sawEnding(): void {
    if (this.#plan?.from === "ending") this.#began = Math.min(this.#began, this.#clock.now());
  }

  /** Admission comes before storage, so even a create of an object that exists is refused. */
  refusal(verb: Verb, kind: Kind): ApiError | undefined {
    const now = this.#clock.now();
    if (this.#writes++ === this.#plan?.from) this.#began = now;
    if (!this.#plan?.kinds.includes(kind) || !this.#plan.verbs.includes(verb) || this.overlapMs(now, now + 1) === 0)
      return undefined;
    return this.#plan.cause === "quota"
      ? new ApiError(403, "Forbidden", `${kind} is forbidden: exceeded quota: team, used: ${this.#writes}`)
      : new ApiError(500, "InternalError", 'Internal error occurred: failed calling webhook "policy.example.com"');
  }
}
