import { logTailName } from "../../api/names.ts";
import { ownedMetadata } from "../../api/ownership.ts";
import type { Attempt, ConfigMap, Pod, Task } from "../../api/resources.ts";
import { keyOf } from "../../kube/store.ts";
import { framePrefix } from "../../pods/frames.ts";
import { mainState } from "../../pods/state.ts";
import { storeConfigMap } from "../../state/config-maps.ts";
import type { PodContext } from "./context.ts";

/**
 * Saves the end of each pod's log in a ConfigMap. A pod that is about to be stopped gets a provisional one, in case
 * this process dies first. The final one replaces it, and is immutable.
 */
export class LogTails {
  readonly #context: PodContext;
  readonly #leadingSince: number;
  /** By the pod's key, until the pod is forgotten. */
  readonly #saved = new Map<string, "provisional" | "final">();

  constructor(context: PodContext) {
    this.#context = context;
    this.#leadingSince = context.clock.now();
  }

  /** Answers false if it should be tried again. */
  async save(task: Task, pod: Pod, attempt: Attempt, stage: "provisional" | "final"): Promise<boolean> {
    const { kube, logs, sessions } = this.#context;
    const { namespace, name } = pod.metadata;
    const saved = this.#saved.get(keyOf(pod));
    const { running, terminated } = mainState(pod);
    const hasRun = running ?? terminated ?? sessions.session(namespace, name)?.receipt.receivedAt;
    if (saved === "final" || saved === stage || !hasRun) return true;
    try {
      const mayExist = saved !== undefined || Date.parse(attempt.finishedAt ?? "") <= this.#leadingSince;
      const existing = mayExist ? await kube.get("ConfigMap", namespace, logTailName(name)) : undefined;
      if (!existing?.immutable) {
        const { output } = await logs.read(pod, framePrefix(task.metadata.uid, attempt.number)).catch(async (error) => {
          if (stage === "final") await logs.catchUp(namespace, name);
          const heard = logs.heard(namespace, name);
          if (heard?.isUnbroken || heard?.output.logBytes) return heard;
          throw error;
        });
        await this.#store(task, name, output.tail(), stage, existing);
      }
      this.#saved.set(keyOf(pod), existing?.immutable ? "final" : stage);
      return true;
    } catch (error) {
      this.#warn(name, error);
      return false;
    }
  }

  /** For a pod that is gone: what was heard from it is all that is left of its log. */
  async saveHeard(task: Task, pod: string): Promise<void> {
    const { kube, logs } = this.#context;
    const { namespace } = task.metadata;
    const saved = this.#saved.get(`${namespace}/${pod}`);
    if (saved === "final") return;
    await logs.catchUp(namespace, pod);
    const tail = logs.heard(namespace, pod)?.output.tail();
    if (!tail) return;
    try {
      const existing = saved && (await kube.get("ConfigMap", namespace, logTailName(pod)));
      await this.#store(task, pod, tail, "final", existing);
    } catch (error) {
      this.#warn(pod, error);
    }
  }

  forget(namespace: string, pod: string): void {
    this.#saved.delete(`${namespace}/${pod}`);
  }

  async #store(task: Task, pod: string, log: string, stage: string, existing: ConfigMap | undefined): Promise<void> {
    const { kube } = this.#context;
    const content = { data: { log }, immutable: stage === "final" };
    if (log === "") return;
    if (existing) await kube.update("ConfigMap", { ...existing, ...content });
    else await storeConfigMap(kube, "log", ownedMetadata(task, logTailName(pod)), content);
  }

  #warn(pod: string, error: unknown): void {
    this.#context.log.warn({ pod, error: (error as Error).message }, "could not keep the tail of a pod's log");
  }
}
