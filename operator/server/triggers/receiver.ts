import type { JsonObject } from "../../api/json.ts";
import type { Trigger } from "../../api/resources.ts";
import { DEFAULT_RUNS_PER_MINUTE } from "../../api/schema/trigger.ts";
import { DeliveryExpressions } from "../../engine/trigger.ts";
import { boundedMap } from "../../state/bounded-map.ts";
import type { Context } from "../../state/context.ts";
import { Allowance } from "../../telemetry/allowance.ts";
import type { Delivery } from "./content.ts";
import { type Answer, Refused } from "./outcomes.ts";
import { runName, runOf, startRun } from "./runs.ts";
import { SENDERS } from "./senders.ts";

/** Whoever has seen a signed delivery can send it again without the secret, and should not use up the Trigger's share. */
export const REPEATS_PER_MINUTE = 10;

/** They would give the secret, or a proof of it, to whoever may read runs. */
const HIDDEN_HEADERS = /^((proxy-)?authorization|cookie|x-gitlab-token|.*-signature(-\d+)?)$/;

const visibleHeaders = ({ headers }: Delivery): JsonObject =>
  Object.fromEntries(
    Object.entries(headers).flatMap(([name, value = ""]) =>
      HIDDEN_HEADERS.test(name) ? [] : [[name, Buffer.from(value, "latin1").toString()]],
    ),
  );

/** Decides what comes of each delivery. */
export class Receiver {
  readonly #context: Context;
  readonly #allowances = boundedMap<Allowance>(50_000);

  constructor(context: Context) {
    this.#context = context;
  }

  async receive(trigger: Trigger, secrets: string[], delivery: Delivery, query: JsonObject): Promise<Answer> {
    const { kube, settings, clock } = this.#context;
    const { metadata, spec } = trigger;
    const sender = SENDERS[spec.auth];
    const signature = sender.authenticate(delivery, secrets, clock.now());
    if (signature) this.#spend(trigger, "copies of one delivery", REPEATS_PER_MINUTE, signature);
    this.#spend(trigger, "deliveries", settings.triggers.deliveriesPerMinute);

    const { body, event, id, identity, isPing } = sender.read(delivery);
    if (isPing) return { outcome: "Ping" };
    const expressions = new DeliveryExpressions(spec, { body, event, headers: visibleHeaders(delivery), query });
    if (!expressions.isWanted()) return { outcome: "Filtered", message: "spec.when is false" };

    const name = runName(trigger, expressions.identity() ?? identity);
    // Creating it would show that too, but a limit or a quota could refuse first.
    if (await kube.get("Workflow", metadata.namespace, name)) return { outcome: "Duplicate", id: name };
    if (spec.suspend) throw new Refused("NotReady", "the Trigger is suspended");
    const run = runOf(settings, trigger, { name, args: expressions.args(), deliveryId: id });
    this.#spend(trigger, "runs", spec.runsPerMinute ?? DEFAULT_RUNS_PER_MINUTE);
    return startRun(kube, run);
  }

  #spend({ metadata }: Trigger, what: string, perMinute: number, which = ""): void {
    const key = [metadata.uid, what, perMinute, which].join();
    const allowance =
      this.#allowances.get(key) ??
      new Allowance(this.#context.clock, { burst: perMinute, refillMs: Math.ceil(60_000 / perMinute) });
    this.#allowances.set(key, allowance);
    if (allowance.take()) return;
    const headers = { "retry-after": String(Math.ceil(60 / perMinute)) };
    throw new Refused("RateLimited", `this is over the limit of ${perMinute} ${what} a minute`, headers);
  }
}
