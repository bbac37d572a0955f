import { LIMITS } from "../../api/limits.ts";
import { logTailName } from "../../api/names.ts";
import { ownedMetadata } from "../../api/ownership.ts";
import type { Attempt, ConfigMap, Pod, Task } from "../../api/resources.ts";
import { keyOf } from "../../kube/store.ts";
import { framePrefix } from "../../pods/frames.ts";
import type { Output } from "../../pods/output.ts";
import { mainState } from "../../pods/state.ts";
import { storeConfigMap } from "../../state/config-maps.ts";
import type { PodContext } from "./context.ts";

/**
 * Saves the end of each pod's log in a ConfigMap, which names the whole in the store if there is more. A pod that is about to be stopped gets a provisional one, in case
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
        const whole = stage === "final" && (await this.#whole(task, name, attempt.number, output, false));
        await this.#store(task, name, { log: output.tail(), ...whole }, stage, existing);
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
    const output = logs.heard(namespace, pod)?.output;
    if (!output?.logBytes) return;
    try {
      const existing = saved && (await kube.get("ConfigMap", namespace, logTailName(pod)));
      const attempt = task.status?.attempts?.find((each) => each.pod === pod)?.number ?? 0;
      await this.#store(
        task,
        pod,
        { log: output.tail(), ...(await this.#whole(task, pod, attempt, output, true)) },
        "final",
        existing,
      );
    } catch (error) {
      this.#warn(pod, error);
    }
  }

  forget(namespace: string, pod: string): void {
    this.#saved.delete(`${namespace}/${pod}`);
  }

  /** The tail is saved even while the store is down. */
  async #whole(task: Task, pod: string, attempt: number, output: Output, isGone: boolean): Promise<{ whole?: string }> {
    const { store, logs } = this.#context;
    if (!store || output.logBytes <= LIMITS.logTailBytes) return {};
    try {
      const pieces = await logs.whole(task, pod, framePrefix(task.metadata.uid, attempt), output, isGone);
      return pieces.length > 0 ? { whole: JSON.stringify(pieces) } : {};
    } catch (error) {
      this.#context.log.warn({ pod, error: (error as Error).message }, "could not keep the whole of a pod's log");
      return {};
    }
  }

  async #store(
    task: Task,
    pod: string,
    data: { log: string; whole?: string },
    stage: string,
    existing: ConfigMap | undefined,
  ): Promise<void> {
    const { kube } = this.#context;
    const content = { data, immutable: stage === "final" };
    if (data.log === "") return;
    if (existing) await kube.update("ConfigMap", { ...existing, ...content });
    else await storeConfigMap(kube, "log", ownedMetadata(task, logTailName(pod)), content);
  }

  #warn(pod: string, error: unknown): void {
    this.#context.log.warn({ pod, error: (error as Error).message }, "could not keep the tail of a pod's log");
  }
}
