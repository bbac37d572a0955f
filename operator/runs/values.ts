import { type Json, type JsonObject, parseJson } from "../api/json.ts";
import { inputsOf, type Runnable, type ValueRef } from "../api/resources.ts";
import { type Catalog, ValueLost } from "../api/stored.ts";
import type { Kube } from "../kube/port.ts";
import { ValueStore } from "../state/values.ts";
import { filesOfRun } from "./files/index.ts";
import { currentStatus } from "./summary.ts";

/** A value with where it came from. */
export type SourcedValue = Pick<ValueRef, "origin" | "from" | "via"> & { value: Json };

/** Values as a client reads them. Only a large one makes it turn to the store. */
export const valuesOf = (kube: Kube, object: Runnable): ValueStore =>
  new ValueStore(kube, {
    async text(_namespace, file) {
      try {
        return Buffer.concat(await Array.fromAsync(filesOfRun(kube, object).read(file))).toString();
      } catch (error) {
        throw new ValueLost(`a large value could not be read from the store: ${(error as Error).message}`);
      }
    },
  });

/** All the results of a Workflow, Chain or Task, whatever their size. Throws ValueLost if a ConfigMap is gone. */
export async function readResults(kube: Kube, object: Runnable): Promise<JsonObject> {
  const texts = await valuesOf(kube, object).results(object.metadata.namespace, currentStatus(object));
  return Object.fromEntries([...texts].map(([name, text]) => [name, parseJson(text)]));
}

/** A Task's arguments, or the bag at the start of a Chain or Workflow. */
export async function readInputs(kube: Kube, object: Runnable): Promise<Record<string, SourcedValue>> {
  const store = valuesOf(kube, object);
  const { namespace } = object.metadata;
  const read = Object.entries(inputsOf(object) ?? {}).map(async ([name, ref]) => {
    const { origin, from, via } = ref;
    return [name, { value: await store.value(namespace, ref), origin, from, via }] as const;
  });
  return Object.fromEntries(await Promise.all(read));
}

/** The services that a run froze at its start. */
export const readCatalog = (kube: Kube, root: Runnable): Promise<Catalog> => new ValueStore(kube).catalog(root);
