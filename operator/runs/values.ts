import { type Json, type JsonObject, parseJson } from "../api/json.ts";
import { inputsOf, type Runnable, type ValueRef, type ValueRefs } from "../api/resources.ts";
import type { Catalog } from "../api/stored.ts";
import type { Kube } from "../kube/port.ts";
import { ValueStore } from "../state/values.ts";
import { currentStatus } from "./summary.ts";

/** A value with where it came from. */
export type SourcedValue = Pick<ValueRef, "origin" | "from" | "via"> & { value: Json };

/** All the results of a Workflow, Chain or Task, whatever their size. Throws ValueLost if a ConfigMap is gone. */
export async function readResults(kube: Kube, object: Runnable): Promise<JsonObject> {
  const texts = await new ValueStore(kube).results(object.metadata.namespace, currentStatus(object));
  return Object.fromEntries([...texts].map(([name, text]) => [name, parseJson(text)]));
}

export async function readRefs(kube: Kube, namespace: string, refs: ValueRefs): Promise<Record<string, SourcedValue>> {
  const store = new ValueStore(kube);
  const read = Object.entries(refs).map(async ([name, ref]) => {
    const { origin, from, via } = ref;
    return [name, { value: await store.value(namespace, ref), origin, from, via }] as const;
  });
  return Object.fromEntries(await Promise.all(read));
}

/** A Task's arguments, or the bag at the start of a Chain or Workflow. */
export function readInputs(kube: Kube, object: Runnable): Promise<Record<string, SourcedValue>> {
  return readRefs(kube, object.metadata.namespace, inputsOf(object) ?? {});
}

/** The services that a run froze at its start. */
export const readCatalog = (kube: Kube, root: Runnable): Promise<Catalog> => new ValueStore(kube).catalog(root);
