import {
  type Access,
  asResult,
  type Cluster,
  FIELD_MANAGER,
  type KubeObject,
  objectOf,
  usingCluster,
} from "./cluster.ts";
import { manifestObjects } from "./manifest-objects.ts";
import { refuse } from "./refuse.ts";
import { type WaitArguments, type Watched, waitForAll, waitOf } from "./wait.ts";

interface Arguments extends Access, WaitArguments {
  manifest?: unknown;
  file?: string | null;
  force_conflicts: boolean;
  create_only: boolean;
  wait_kind?: string | null;
}

async function applyOne(cluster: Cluster, wanted: KubeObject, args: Arguments): Promise<Watched> {
  const { apiVersion, kind, metadata } = wanted;
  const pathOf = (name?: string): Promise<string> =>
    cluster.pathOf(apiVersion, kind, name, metadata.namespace || undefined);
  // An object with only a generateName cannot be applied, so it is created.
  const name = (!args.create_only && metadata.name) || undefined;
  const url = `${await pathOf(name)}?${FIELD_MANAGER}`;
  const object = objectOf(
    await (name
      ? cluster.send("PATCH", `${url}&force=${args.force_conflicts}`, wanted, "application/apply-patch+yaml")
      : cluster.send("POST", url, wanted)),
  );
  const label = `${kind} ${object.metadata.name}`;
  console.log(`Applied ${label}`);
  return { path: await pathOf(object.metadata.name), label, object };
}

export default async function apply(args: Arguments): Promise<{ objects: KubeObject[] }> {
  const { namespace, wait_kind: waitKind } = args;
  const [wanted, wait] = [manifestObjects(args.manifest, args.file), waitOf(args)];
  const stray = namespace && wanted.find(({ metadata }) => metadata.namespace && metadata.namespace !== namespace);
  if (stray) refuse(`a ${stray.kind} names the namespace ${stray.metadata.namespace}, but namespace is ${namespace}`);
  if (waitKind && !wait) refuse("wait_kind needs wait_for");
  if (waitKind && !wanted.some(({ kind }) => kind === waitKind)) refuse(`no object has the wait_kind, ${waitKind}`);
  return usingCluster(args, async (cluster) => {
    const applied: Watched[] = [];
    for (const object of wanted) applied.push(await applyOne(cluster, object, args));
    const awaited = applied.filter(({ object }) => !waitKind || object?.kind === waitKind);
    if (wait) await waitForAll(cluster, awaited, wait);
    return { objects: applied.flatMap(({ object }) => (object ? asResult(object) : [])) };
  });
}
