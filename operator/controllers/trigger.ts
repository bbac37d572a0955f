import { timestamp } from "../api/duration.ts";
import { canonicalJson } from "../api/json.ts";
import { LABEL } from "../api/names.ts";
import type { Trigger } from "../api/resources.ts";
import type { TriggerStatus } from "../api/schema/trigger.ts";
import { libraryNames } from "../engine/catalog.ts";
import { libraryRefusal } from "../engine/policy.ts";
import { failureForProblems } from "../engine/progress.ts";
import { clip } from "../engine/status.ts";
import { inTemplate, templateOf } from "../engine/trigger.ts";
import { hasCode } from "../kube/port.ts";
import { WorkQueue } from "../kube/queue.ts";
import { keyOf } from "../kube/store.ts";
import type { Context, Operator } from "../state/context.ts";
import { readLibraries } from "../state/libraries.ts";
import { type Obstacle, pathOf, type Triggers } from "../state/triggers.ts";
import { problemsOf } from "./prepare.ts";

// Nothing tells the operator of a change to a Secret or a Role, so it looks again: soon, while someone is likely to be setting up.
const [SOONEST_LOOK_MS, LATEST_LOOK_MS] = [1000, 60_000];
/** A burst of deliveries costs one write of the status. */
const RUNS_SETTLE_MS = 1000;

/** Why each of the Trigger's runs would fail before its first step. */
async function templateObstacle(context: Context, trigger: Trigger): Promise<Obstacle | undefined> {
  const { kube, settings } = context;
  const { namespace } = trigger.metadata;
  const names = libraryNames(trigger.spec.workflow);
  const unshared = names.map((name) => libraryRefusal(name, namespace, settings)).find(Boolean);
  if (unshared) return { reason: "NotAllowed", message: unshared };
  const libraries = await readLibraries(kube, namespace, names, settings.std.gitImage);
  const absent = names.find((name) => !libraries.has(name));
  if (absent) return { reason: "LibraryNotFound", message: `There is no Library ${absent} in namespace ${namespace}` };
  const root = { ...templateOf(trigger), metadata: trigger.metadata };
  const problems = await problemsOf(context, root, libraries, Object.keys(trigger.spec.args ?? {}));
  return failureForProblems(problems.map(inTemplate));
}

async function obstacleOf(context: Context, triggers: Triggers, trigger: Trigger): Promise<Obstacle | undefined> {
  const secrets = await triggers.secretsOf(trigger);
  if (!Array.isArray(secrets)) return secrets;
  if (trigger.spec.suspend) return { reason: "Suspended", message: "spec.suspend is set" };
  return templateObstacle(context, trigger);
}

function latestRun({ cache }: Context, { metadata, status }: Trigger): TriggerStatus {
  let latest = { lastWorkflow: status?.lastWorkflow, lastStartedAt: status?.lastStartedAt };
  for (const { metadata: run } of cache.Workflow.values()) {
    const isOurs = run.namespace === metadata.namespace && run.labels?.[LABEL.trigger] === metadata.name;
    if (isOurs && run.creationTimestamp >= (latest.lastStartedAt ?? ""))
      latest = { lastWorkflow: run.name, lastStartedAt: run.creationTimestamp };
  }
  return latest;
}

async function reconcileTrigger(context: Context, triggers: Triggers, trigger: Trigger): Promise<number> {
  const { kube, settings, clock } = context;
  const obstacle = await obstacleOf(context, triggers, trigger);
  const [reason, message] = [obstacle?.reason, obstacle && clip(obstacle.message)];
  const [before] = trigger.status?.conditions ?? [];
  const holds = obstacle ? "False" : "True";
  const lastTransitionTime = before?.status === holds ? before.lastTransitionTime : timestamp(clock.now());
  const { generation: observedGeneration } = trigger.metadata;
  const { publicUrl } = settings.triggers;
  const status: TriggerStatus = {
    path: pathOf(trigger),
    url: publicUrl ? publicUrl.replace(/\/+$/, "") + pathOf(trigger) : undefined,
    reason,
    message,
    observedGeneration,
    conditions: [
      { type: "Ready", status: holds, reason: reason ?? "Ready", message, lastTransitionTime, observedGeneration },
    ],
    ...latestRun(context, trigger),
  };
  if (canonicalJson(status) !== canonicalJson(trigger.status ?? {}))
    triggers.store.remember(await kube.updateStatus("Trigger", { ...trigger, status }));
  const wait = obstacle ? (clock.now() - Date.parse(lastTransitionTime)) / 20 : LATEST_LOOK_MS;
  return clock.now() + Math.min(Math.max(wait, SOONEST_LOOK_MS), LATEST_LOOK_MS);
}

/** Keeps each Trigger's status true while this replica leads. Deliveries never wait for it. The answer stops it. */
export function startTriggerStatus(operator: Operator, triggers: Triggers): () => Promise<void> {
  const { context } = operator;
  const { cache, clock, log } = context;
  const queue = new WorkQueue({
    clock,
    concurrency: 4,
    async work(key) {
      const trigger = triggers.store.byKey(key);
      if (!trigger) return undefined;
      return operator.isLeader() ? reconcileTrigger(context, triggers, trigger) : clock.now() + SOONEST_LOOK_MS;
    },
    onError: (key, err) =>
      log[hasCode(err, 404, 409) ? "debug" : "error"](
        { kind: "Trigger", key, err },
        "reconcile failed; it will be tried again",
      ),
  });
  const subscriptions = [
    triggers.store.onChange((before, after) => {
      if (after && before?.metadata.generation !== after.metadata.generation) queue.add(keyOf(after));
    }),
    cache.Workflow.onChange((before, after) => {
      const name = !before && after?.metadata.labels?.[LABEL.trigger];
      if (name) queue.addAt(`${after.metadata.namespace}/${name}`, clock.now() + RUNS_SETTLE_MS);
    }),
  ];
  return () => {
    for (const unsubscribe of subscriptions) unsubscribe();
    return queue.stop();
  };
}
