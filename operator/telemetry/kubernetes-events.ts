import { LRUCache } from "lru-cache";
import pLimit from "p-limit";
import { timestamp } from "../api/duration.ts";
import { derivedName } from "../api/names.ts";
import { ownedMetadata } from "../api/ownership.ts";
import { type Library, type Runnable, rootOf } from "../api/resources.ts";
import { isAlreadyExists } from "../kube/port.ts";
import type { Context } from "../state/context.ts";
import { Allowance } from "./allowance.ts";
import { type Notice, noticesBetween } from "./notices.ts";
import { combinations, type Registry } from "./registry.ts";
import { warningsMessage } from "./warning-message.ts";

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

  // Its own, so that many runs of one careless manifest do not crowd out failures.
  const forWarnings = new Allowance(clock, PER_TYPE);

  /** An object gets one Event for each reason and `occasion`. */
  async function write(
    object: Runnable,
    { type, reason, message }: Pick<Notice, "type" | "message"> & { reason: string },
    at: string,
    occasion = object.metadata.resourceVersion,
  ): Promise<void> {
    const { apiVersion, kind, metadata } = object;
    const { namespace, name, uid, resourceVersion } = metadata;
    const { labels } = ownedMetadata(object, name);
    try {
      await kube.create("Event", {
        apiVersion: "v1",
        kind: "Event",
        metadata: { namespace, name: derivedName(name, reason, uid, `${occasion}/${reason}`), labels },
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

  async function warn(root: Runnable, libraries: ReadonlyMap<string, Library>): Promise<void> {
    const message = warningsMessage(root, libraries, MESSAGE_CHARACTERS);
    if (!message) return;
    if (forWarnings.take())
      await write(root, { type: "Warning", reason: "Lint", message }, timestamp(clock.now()), "start");
    else count({ outcome: "suppressed" });
  }

  if (settings.telemetry.kubernetesEvents) {
    signals.on("checked", (root, libraries) => {
      if (inTurn.pendingCount >= MOST_WAITING / 2) return;
      inTurn(warn, root, libraries).catch((error) => log.error({ err: error }, "could not look for a run's warnings"));
    });
    const record = (object: Runnable, notice: Notice): void => {
      if (admits(object, notice)) void inTurn(write, object, notice, timestamp(clock.now()));
      else count({ outcome: "suppressed" });
    };
    signals.on("status", (before, after) => {
      for (const notice of noticesBetween(before, after)) record(after, notice);
    });
    signals.on("warning", (task, reason, message) => record(task, { type: "Warning", reason, message }));
  }
  return () => inTurn(() => {});
}
