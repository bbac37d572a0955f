import { ANNOTATION } from "../../../operator/api/names.ts";
import { isFinal, ownerOf, type Pod, type Runnable, rootOf } from "../../../operator/api/resources.ts";
import { systemClock } from "../../../operator/kube/clock.ts";
import { startInformer } from "../../../operator/kube/informer.ts";
import type { Kube } from "../../../operator/kube/port.ts";
import { Store } from "../../../operator/kube/store.ts";

export interface Witness {
  /** Every version that was seen of the run's objects, oldest first for each kind. */
  history(root: Runnable): Runnable[];
  /** Every version that was seen of the pods of this owner. */
  podHistory(owner: Runnable): Pod[];
  /** How many pods there have been. */
  podCount(): number;
  /** What must never happen and did: a final phase that changed, or a second pod for one attempt. */
  violations: string[];
  stop(): void;
}

/** Watches a namespace, so that a test can judge all that happened and not only how it ended. */
export async function startWitness(kube: Kube, namespace: string): Promise<Witness> {
  const [runnables, pods, violations]: [Runnable[], Pod[], string[]] = [[], [], []];
  const podOfAttempt = new Map<string, string>();

  function seeRunnable(before: Runnable | undefined, after: Runnable): void {
    runnables.push(after);
    const [was, is] = [before?.status?.phase, after.status?.phase];
    if (isFinal(was) && is !== was) violations.push(`${after.kind} ${after.metadata.name} went from ${was} to ${is}`);
  }

  function seePod(pod: Pod): void {
    pods.push(pod);
    const [owner, attempt] = [ownerOf(pod), pod.metadata.annotations?.[ANNOTATION.attempt]];
    if (owner?.kind !== "Task") return;
    const key = `${owner.uid}/${attempt}`;
    const earlier = podOfAttempt.get(key) ?? pod.metadata.uid;
    if (earlier !== pod.metadata.uid) violations.push(`attempt ${attempt} of Task ${owner.name} had a second pod`);
    podOfAttempt.set(key, pod.metadata.uid);
  }

  const informers = (["Workflow", "Chain", "Task", "Pod"] as const).map((kind) => {
    const store = new Store<Runnable | Pod>();
    store.onChange((before, after) => {
      if (after?.kind === "Pod") seePod(after);
      else if (after) seeRunnable(before as Runnable | undefined, after);
    });
    return startInformer({ kube, kind, scope: { namespace }, store, clock: systemClock, onError: () => {} });
  });
  await Promise.all(informers.map(({ synced }) => synced));
  return {
    history: (root) => runnables.filter((object) => rootOf(object).uid === root.metadata.uid),
    podHistory: (owner) => pods.filter((pod) => ownerOf(pod)?.uid === owner.metadata.uid),
    podCount: () => new Set(pods.map(({ metadata }) => metadata.uid)).size,
    violations,
    stop(): void {
      for (const informer of informers) informer.stop();
    },
  };
}
