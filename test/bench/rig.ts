import { setTimeout as sleep } from "node:timers/promises";
import { API_VERSION } from "../../operator/api/names.ts";
import { isFinished, type Service, type Workflow, type WorkflowSpec } from "../../operator/api/resources.ts";
import { connect } from "../../operator/kube/connect.ts";
import { type Kind, listAll, type Objects } from "../../operator/kube/port.ts";
import { explicitKubeconfig, kubectl } from "../support/commands.ts";
import { freshNamespaceName } from "../support/namespaces.ts";
import { until } from "../support/until.ts";

export const connection = connect({ kubeconfig: explicitKubeconfig() });
export const { kube } = connection;
export const namespace = freshNamespaceName();
export const PYTHON_IMAGE = process.env.BATON_TEST_PYTHON_IMAGE || "localhost/python:3";

export const ADD_ONE = "def main(n):\n    return {'n': n + 1}\n";
export const addOne: Service = { params: { n: {} }, returns: ["n"], script: { language: "python", source: ADD_ONE } };

export const range = (length: number): number[] => Array.from({ length }, (_, index) => index);
export const patiently = <T>(check: () => T | Promise<T>) => until(check, { timeoutMs: 1_800_000, intervalMs: 500 });

export async function createBenchNamespace(): Promise<void> {
  await kubectl(["create", "namespace", namespace]);
  await kubectl(["-n", namespace, "wait", "--for=create", "serviceaccount/default"]);
}

/** Calls back with every change to a kind in the namespace, from now until the answer's `stop`. */
export async function follow<K extends Kind>(kind: K, onChange: (object: Objects[K], type: string) => void) {
  const stopping = new AbortController();
  let { resourceVersion } = await kube.list(kind, { namespace, limit: 1, metadataOnly: true });
  const ended = (async () => {
    while (!stopping.signal.aborted) {
      for await (const event of kube.watch(kind, { namespace, resourceVersion, signal: stopping.signal })) {
        resourceVersion = event.type === "BOOKMARK" ? event.resourceVersion : event.object.metadata.resourceVersion;
        if (event.type !== "BOOKMARK") onChange(event.object, event.type);
      }
    }
  })();
  return {
    stop: () => {
      stopping.abort();
      return ended;
    },
  };
}

export const submit = (spec: WorkflowSpec, name?: string, labels?: Record<string, string>): Promise<Workflow> =>
  kube.create("Workflow", {
    apiVersion: API_VERSION,
    kind: "Workflow",
    metadata: { namespace, name, labels, generateName: "bench-" },
    spec,
  });

/** Seconds from submitting a Workflow to seeing it succeed. */
export async function timeRun(spec: WorkflowSpec): Promise<{ seconds: number; run: Workflow }> {
  const name = `bench-${crypto.randomUUID().slice(0, 8)}`;
  const done = Promise.withResolvers<Workflow>();
  const watch = await follow("Workflow", (run) => run.metadata.name === name && isFinished(run) && done.resolve(run));
  const began = performance.now();
  await submit(spec, name);
  const run = await done.promise;
  const seconds = (performance.now() - began) / 1000;
  await watch.stop();
  if (run.status?.phase !== "Succeeded") throw new Error(`the benchmark's run failed: ${run.status?.message}`);
  return { seconds, run };
}

export const count = async (kind: Kind, labelSelector?: string): Promise<number> =>
  (await Array.fromAsync(listAll(kube, kind, { namespace, labelSelector, metadataOnly: true }))).length;

/** Empties the namespace and lets the node go quiet, so that one measurement does not pay for the last. */
export async function settle(kinds: Kind[] = ["Library", "Workflow", "Pod", "Chain", "Task"]): Promise<void> {
  for (const kind of kinds) {
    await patiently(async () => {
      await kube.deleteCollection(kind, namespace, "!absent").catch(() => undefined);
      return (await count(kind)) === 0;
    });
  }
  await sleep(3000);
}

export function expectEqual(what: string, actual: unknown, expected: unknown): void {
  if (JSON.stringify(actual) !== JSON.stringify(expected))
    throw new Error(`${what} is wrong: ${JSON.stringify(actual)?.slice(0, 200)}`);
}
