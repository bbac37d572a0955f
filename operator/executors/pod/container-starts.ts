import { LABEL, MAIN_CONTAINER } from "../../api/names.ts";
import type { Pod } from "../../api/resources.ts";
import { sleep } from "../../kube/clock.ts";
import { hasCode } from "../../kube/port.ts";
import { keyOf } from "../../kube/store.ts";
import { mainState, podState } from "../../pods/state.ts";
import { acknowledges } from "../../pods/template.ts";
import { boundedMap } from "../../state/bounded-map.ts";
import type { Context } from "../../state/context.ts";

const STARTED = `reason=Started,involvedObject.kind=Pod,involvedObject.fieldPath=spec.containers{${MAIN_CONTAINER}}`;
/** A namespace's Events are watched until no script's pod has been starting there for this long. */
const WATCH_FOR_MS = 60_000;
const PAUSE_MS = { afterFailure: 5000, afterRefusal: 600_000, betweenWatches: 100 };

/**
 * Tells when a pod's main container runs. The kubelet's Started Event says so at once, and the pod's status up to a
 * second later. Events can be dropped, so the status is always heeded too.
 */
export class ContainerStarts {
  readonly #context: Context;
  readonly #stopped = new AbortController();
  readonly #startedUids = boundedMap<true>(10_000);
  readonly #watchUntil = new Map<string, number>();
  /** By the pod's key. */
  readonly #waiters = new Map<string, () => void>();

  constructor(context: Context) {
    this.#context = context;
  }

  podChanged(pod: Pod): void {
    this.#waiters.get(keyOf(pod))?.();
    const { namespace, labels } = pod.metadata;
    const waitsForCall = labels?.[LABEL.role] !== "container" || acknowledges(pod);
    if (!waitsForCall || podState(pod).state !== "starting") return;
    const isWatched = this.#watchUntil.has(namespace);
    this.#watchUntil.set(namespace, this.#context.clock.now() + WATCH_FOR_MS);
    if (!isWatched) void this.#watch(namespace);
  }

  /** Answers with the pod once its container runs, or with nothing if it never will again. A pod has one waiter. */
  async untilRunning(key: string, signal: AbortSignal): Promise<Pod | undefined> {
    while (!signal.aborted) {
      const pod = this.#context.cache.Pod.byKey(key);
      const state = pod && podState(pod).state;
      if (!pod || (state !== "starting" && state !== "running")) return undefined;
      if (mainState(pod).running || this.#startedUids.has(pod.metadata.uid)) return pod;
      const { promise, resolve } = Promise.withResolvers<void>();
      const wake = (): void => resolve();
      this.#waiters.set(key, wake);
      signal.addEventListener("abort", wake);
      await promise;
      signal.removeEventListener("abort", wake);
      if (this.#waiters.get(key) === wake) this.#waiters.delete(key);
    }
    return undefined;
  }

  stop(): void {
    this.#stopped.abort();
  }

  async #watch(namespace: string): Promise<void> {
    const { kube, clock, log } = this.#context;
    const { signal } = this.#stopped;
    let version: string | undefined;
    while (!signal.aborted && clock.now() < (this.#watchUntil.get(namespace) ?? 0)) {
      let pauseMs = PAUSE_MS.betweenWatches;
      try {
        // Events have no cache in the API server, so a list with a selector would read them all from etcd.
        version ??= (await kube.list("Event", { namespace, limit: 1, metadataOnly: true })).resourceVersion;
        const options = { namespace, fieldSelector: STARTED, resourceVersion: version, signal };
        for await (const event of kube.watch("Event", options)) {
          version = event.type === "BOOKMARK" ? event.resourceVersion : event.object.metadata.resourceVersion;
          if (event.type === "ADDED") this.#started(namespace, Object(event.object.involvedObject));
        }
      } catch (error) {
        version = undefined;
        if (!hasCode(error, 410)) pauseMs = hasCode(error, 400, 403) ? PAUSE_MS.afterRefusal : PAUSE_MS.afterFailure;
        const fields = { namespace, error: (error as Error).message };
        log[hasCode(error, 403) ? "warn" : "debug"](fields, "could not watch Events, so calls reach pods later");
      }
      await sleep(clock, pauseMs, signal);
    }
    this.#watchUntil.delete(namespace);
  }

  #started(namespace: string, { name, uid }: { name?: string; uid?: string }): void {
    if (uid) this.#startedUids.set(uid, true);
    this.#waiters.get(`${namespace}/${name}`)?.();
  }
}
