import { LABEL } from "../../operator/api/names.ts";
import { type Runnable, rootOf } from "../../operator/api/resources.ts";
import type { Kube } from "../../operator/kube/port.ts";

const SHOWN_PER_KIND = 40;

/** The statuses of a run's objects, unfinished ones first, for the message of a failed test. */
export async function describeRun(kube: Kube, object: Runnable): Promise<string> {
  const { namespace } = object.metadata;
  const { kind, name, uid } = rootOf(object);
  const root = await kube.get(kind, namespace, name);
  const lines = [`${kind} ${name}: ${root ? JSON.stringify(root.status) : "gone"}`];
  for (const member of ["Chain", "Task", "Pod"] as const) {
    const { items } = await kube.list(member, { namespace, labelSelector: `${LABEL.run}=${uid}` });
    const succeeded = ({ status }: (typeof items)[number]): number => Number(status?.phase === "Succeeded");
    for (const { metadata, status } of items.toSorted((a, b) => succeeded(a) - succeeded(b)).slice(0, SHOWN_PER_KIND))
      lines.push(`${member} ${metadata.name}: ${JSON.stringify({ ...status, conditions: undefined }).slice(0, 1500)}`);
  }
  return lines.join("\n");
}
