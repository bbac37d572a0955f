import { LRUCache } from "lru-cache";
import pLimit from "p-limit";
import { timestamp } from "../api/duration.ts";
import { derivedName } from "../api/names.ts";
import { ownedMetadata } from "../api/ownership.ts";
import { type Runnable, rootOf } from "../api/resources.ts";
import { isAlreadyExists } from "../kube/port.ts";
import type { Context } from "../state/context.ts";
import { Allowance } from "./allowance.ts";
import { type Notice, noticesBetween } from "./notices.ts";
import { combinations, type Registry } from "./registry.ts";

const PER_RUN = { burst: 20, refillMs: 30_000 };
const PER_TYPE = { burst: 100, refillMs: 200 };
const MOST_WAITING = 200;
const MESSAGE_CHARACTERS = 1000;

/** Writes Events beside the reconcilers' work, never within it. The returned function waits for those in hand. */
export function recordEvents(context: Context, registry: Registry): () => Promise<void> {
  const { kube, clock, log, signals, settings } = context;
  const count = registry.counter(
    "kubernetes_events_total",
    "Kubernetes Events, by what became of them.",
    combinations({ outcome: ["written", "suppressed", "failed"] }),
  );
  const byRun = new LRUCache<string, Allowance>({ max: 2000, memoMethod: () => new Allowance(clock, PER_RUN) });
  const byType = { Normal: new Allowance(clock, PER_TYPE), Warning: new Allowance(clock, PER_TYPE) };
  const inTurn = pLimit(1);

  async function write(object: Runnable, { type, reason, message }: Notice, at: string): Promise<void> {
    const { apiVersion, kind, metadata } = object;
    const { namespace, name, uid, resourceVersion } = metadata;
    const { labels } = ownedMetadata(object, name);
    try {
      await kube.create("Event", {
        apiVersion: "v1",
        kind: "Event",
        metadata: { namespace, name: derivedName(name, reason, uid, `${resourceVersion}/${reason}`), labels },
        involvedObject: { apiVersion, kind, namespace, name, uid, resourceVersion },
        type,
        reason,
        message: message.slice(0, MESSAGE_CHARACTERS).toWellFormed(),
        source: { component: "baton" },
        reportingComponent: "baton",
        firstTimestamp: at,
        lastTimestamp: at,
        count: 1,
      });
      count({ outcome: "written" });
    } catch (error) {
      count({ outcome: isAlreadyExists(error) ? "written" : "failed" });
      log.debug({ err: error, namespace, name }, "could not write an Event");
    }
  }

  const admits = (object: Runnable, { type, landmark }: Notice): boolean =>
    inTurn.pendingCount < MOST_WAITING && (landmark || byRun.memo(rootOf(object).uid).take()) && byType[type].take();

  if (settings.telemetry.kubernetesEvents) {
    signals.on("status", (before, after) => {
      for (const notice of noticesBetween(before, after)) {
        if (admits(after, notice)) void inTurn(write, after, notice, timestamp(clock.now()));
        else count({ outcome: "suppressed" });
      }
    });
  }
  return () => inTurn(() => {});
}
