import { isFinished, isRoot, ownerOf, type Runnable } from "../../api/resources.ts";
import { keyOf } from "../../kube/store.ts";
import { stopsAt } from "../../pods/state.ts";
import type { Context } from "../../state/context.ts";
import type { Executor, ExecutorHost } from "../executor.ts";
import { AttachSessions } from "./attach-sessions.ts";
import { PodCleanUp } from "./clean-up.ts";
import { ContainerStarts } from "./container-starts.ts";
import type { PodContext } from "./context.ts";
import { launch } from "./launch.ts";
import { Launches } from "./launches.ts";
import { SandboxPolicies } from "./network-policy.ts";
import { observePod } from "./observe.ts";
import { PodLogs } from "./pod-logs.ts";
import { WarmPool } from "./warm-pool.ts";
import { WorkspaceWaiters } from "./workspaces.ts";

/** Runs scripts and containers, in one pod for each attempt. */
export function podExecutor(shared: Context, host: ExecutorHost): Executor {
  const { cache, kube } = shared;
  const pods = host.queue("Pod", (key) => cleanUp.reconcile(key));
  const pools = host.queue("WarmPool", (key) => pool.reconcile(key));
  const workspaces = host.queue("Workspace", (key) => waiters.reconcile(key));
  const waiters: WorkspaceWaiters = new WorkspaceWaiters(kube, (key) => workspaces.add(key));
  const sandboxPolicies = new SandboxPolicies(shared);
  const pool: WarmPool = new WarmPool(shared, sandboxPolicies, (key) => pools.add(key));
  const starts = new ContainerStarts(shared);
  const sessions = new AttachSessions(shared, starts, (task, pod) => {
    host.wake(task);
    pods.add(`${task.metadata.namespace}/${pod}`);
  });
  const logs = new PodLogs(shared, sessions, (task) => host.wake(task));
  const context: PodContext = { ...shared, sandboxPolicies, pool, sessions, logs, launches: new Launches() };
  const cleanUp: PodCleanUp = new PodCleanUp(context);
  /** Nothing is done to a pod while its root is out of the cache, as it is when its labels stop matching the watch. */
  const resumeCleanUp = (before: Runnable | undefined, after: Runnable | undefined): void => {
    if (before || !after || !isRoot(after)) return;
    for (const pod of cache.pods.of(after.metadata.namespace, after.metadata.uid))
      if (ownerOf(pod)?.kind === "Task") pods.add(keyOf(pod));
  };

  return {
    runs: (service) => service.script !== undefined || service.container !== undefined,
    keepsChildren: true,
    needsTurn: true,
    start: (work, status, number) => launch(context, work, status, number),
    observe: (work, status, attempt) => observePod(context, work, status, attempt),
    // If the answer to the pod's request was lost, the cache may not show a pod that the Task has to wait for.
    async beforeInterrupt({ metadata: { namespace } }, { pod }) {
      if (pod && !cache.Pod.get(namespace, pod)) await kube.get("Pod", namespace, pod);
    },
    stopsAt({ metadata }, attempt) {
      const pod = attempt.pod ? cache.Pod.get(metadata.namespace, attempt.pod) : undefined;
      return pod && ownerOf(pod)?.uid === metadata.uid ? stopsAt(pod) : 0;
    },
    expect: (chain, root, calls) => pool.expect(chain, root, calls),
    watches: {
      Workflow: resumeCleanUp,
      Chain(before, after) {
        resumeCleanUp(before, after);
        if (before && (!after || isFinished(after))) pool.forget(before);
      },
      Task(before, after) {
        resumeCleanUp(before, after);
        const task = after ?? before;
        const { pod, finishedAt } = task?.status?.attempts?.at(-1) ?? {};
        if (task && pod && (finishedAt || !after)) pods.add(`${task.metadata.namespace}/${pod}`);
      },
      Pod(before, after) {
        pool.podChanged(before, after);
        waiters.podChanged(before, after);
        const pod = after ?? before;
        if (pod) starts.podChanged(pod);
        if (pod && ownerOf(pod)?.kind === "Task") pods.add(keyOf(pod));
      },
      Library: (before, after) => pool.libraryChanged(before, after),
    },
    stop() {
      for (const part of [sessions, logs, starts]) part.stop();
    },
  };
}
