import { type Json, type JsonObject, parseJson } from "../api/json.ts";
import type { Runnable, Slot, Slots } from "../api/resources.ts";
import { type Catalog, ValueLost } from "../api/stored.ts";
import { ValueStore } from "../controllers/values.ts";
import type { Kube } from "../kube/port.ts";
import { currentStatus } from "./summary.ts";

/** A value with where it came from. */
export type SourcedValue = Pick<Slot, "origin" | "from" | "via"> & { value: Json };

/** All the results of a Workflow, Chain or Task, whatever their size. Throws ValueLost if a ConfigMap is gone. */
export async function readResults(kube: Kube, object: Runnable): Promise<JsonObject> {
  const read = (currentStatus(object)?.resultsRefs ?? []).map(async (name) => {
    const found = await kube.get("ConfigMap", object.metadata.namespace, name);
    if (!found) throw new ValueLost(`ConfigMap ${name}, which held results, has been deleted`);
    return Object.entries(found.data ?? {}).map(([key, text]) => [key, parseJson(text)] as const);
  });
  return Object.fromEntries((await Promise.all(read)).flat());
}

export async function readSlots(kube: Kube, namespace: string, slots: Slots): Promise<Record<string, SourcedValue>> {
  const store = new ValueStore(kube);
  const read = Object.entries(slots).map(async ([name, slot]) => {
    const { origin, from, via } = slot;
    return [name, { value: await store.value(namespace, slot), origin, from, via }] as const;
  });
  return Object.fromEntries(await Promise.all(read));
}

/** A Task's arguments, or the bag at the start of a Chain or Workflow. */
export function readInputs(kube: Kube, object: Runnable): Promise<Record<string, SourcedValue>> {
  const given = object.kind === "Workflow" ? undefined : object.spec.inputs;
  return readSlots(kube, object.metadata.namespace, given ?? object.status?.inputs ?? {});
}

/** The services that a run froze at its start. */
export const readCatalog = (kube: Kube, root: Runnable): Promise<Catalog> => new ValueStore(kube).catalog(root);
