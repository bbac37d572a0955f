import type { Pod, WorkflowSpec } from "../../../operator/api/resources.ts";
import type { Target } from "../../support/target.ts";

/** Runs a workflow, and gives each attempt's pod as it was created: by the end, those that succeeded may be gone. */
export async function runWithPods(target: Target, spec: WorkflowSpec) {
  const { kube, namespace } = target;
  const { resourceVersion } = await kube.list("Pod", { namespace, limit: 1 });
  const created = new Map<string, Pod>();
  const stopping = new AbortController();
  const watching = (async () => {
    for await (const event of kube.watch("Pod", { namespace, resourceVersion, signal: stopping.signal }))
      if (event.type === "ADDED") created.set(event.object.metadata.name, event.object);
  })();
  try {
    const run = await target.run(spec);
    const attempts = (await target.tasks(run)).flatMap(({ status }) => status?.attempts ?? []);
    const names = attempts.flatMap(({ pod }) => pod ?? []);
    await target.until(() => names.every((name) => created.has(name)));
    return { run, pods: names.map((name) => created.get(name) as Pod) };
  } finally {
    stopping.abort();
    await watching;
  }
}
