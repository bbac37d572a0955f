import { isDeepStrictEqual } from "node:util";
import { type ConfigMap, isFinished, type Pod } from "../../operator/api/resources.ts";
import { systemClock } from "../../operator/kube/clock.ts";
import { startInformer } from "../../operator/kube/informer.ts";
import { Store } from "../../operator/kube/store.ts";
import { describeRun } from "../support/describe-run.ts";
import { until } from "../support/until.ts";
import { resultsOf, type Stage, secondsSince, submit, type Verdict } from "./stage.ts";
import { mountedSquares } from "./workloads.ts";

const TASKS = 400;
const AT_A_TIME = 50;

const mountedBy = ({ spec }: Pod): string[] =>
  (spec.volumes ?? [])
    .flatMap((volume) => volume.projected?.sources ?? [])
    .flatMap((source) => source.configMap?.name ?? []);

/** The kubelet watches each mutable ConfigMap that is mounted, and runs out of streams at a few hundred. */
export async function manyConfigMaps(stage: Stage): Promise<Verdict> {
  const { kube, namespace } = stage;
  const firstSeen = { Pod: new Map<string, Pod>(), ConfigMap: new Map<string, ConfigMap>() };
  const informers = (["Pod", "ConfigMap"] as const).map((kind) => {
    const store = new Store<Pod | ConfigMap>();
    const seen: Map<string, Pod | ConfigMap> = firstSeen[kind];
    store.onChange((before, after) => !before && after && seen.set(after.metadata.name, after));
    return startInformer({ kube, kind, scope: { namespace }, store, clock: systemClock, onError: console.error });
  });
  await Promise.all(informers.map(({ synced }) => synced));

  const items = Array.from({ length: TASKS }, (_, index) => index);
  const startedAt = Date.now();
  await submit(stage, "squares", mountedSquares(items, AT_A_TIME));
  const ended = async () => {
    const run = await kube.get("Workflow", namespace, "squares");
    return run && isFinished(run) && run;
  };
  const run = await until(ended, { timeoutMs: 900_000, intervalMs: 1000 }).finally(() => {
    for (const informer of informers) informer.stop();
  });
  const seconds = secondsSince(startedAt);

  const problems: string[] = [];
  if (!isDeepStrictEqual(await resultsOf(stage, run), { square: items.map((n) => n * n) })) {
    problems.push(`The results are wrong\n${await describeRun(kube, run)}`);
  }
  const pods = [...firstSeen.Pod.values()];
  if (pods.length !== TASKS) problems.push(`${TASKS} Tasks had ${pods.length} pods`);
  for (const pod of pods) {
    const { name, resourceVersion } = pod.metadata;
    if (mountedBy(pod).length === 0) problems.push(`Pod ${name} mounts no ConfigMap`);
    for (const mounted of mountedBy(pod)) {
      const configMap = firstSeen.ConfigMap.get(mounted);
      // Both kinds live in one etcd, so their versions tell which came first.
      const precedes = configMap && BigInt(configMap.metadata.resourceVersion) < BigInt(resourceVersion);
      if (!precedes) problems.push(`Pod ${name} was created before ConfigMap ${mounted}`);
      else if (!configMap.immutable) problems.push(`Pod ${name} mounts the mutable ConfigMap ${mounted}`);
    }
  }
  const figures = {
    tasks: TASKS,
    pods: pods.length,
    "ConfigMaps mounted": new Set(pods.flatMap(mountedBy)).size,
    seconds,
  };
  return { figures, problems };
}
