import type { JsonObject } from "../../api/json.ts";
import type { Field } from "./field.ts";
import { hasTags } from "./tags.ts";

const SET_BY_SERVER = ["uid", "resourceVersion", "generation", "creationTimestamp", "selfLink", "managedFields"];
const OF_THE_OLD_OBJECT = ["deletionTimestamp", "deletionGracePeriodSeconds", "ownerReferences", "finalizers"];
/** What Argo and kubectl have written for themselves. */
const NOT_THE_AUTHORS = /^(workflows\.argoproj\.io|cronworkflows\.argoproj\.io|kubectl\.kubernetes\.io)\//;

export const descriptionOf = (metadata: Field): string | undefined =>
  metadata.get("annotations", "workflows.argoproj.io/description").text()?.trim().slice(0, 4096);

/** The labels and annotations of some layers, of which a later one wins. */
export function labelsOf(...layers: Field[]): { labels?: JsonObject; annotations?: JsonObject } {
  const merged = (key: string): JsonObject | undefined => {
    const entries = layers
      .flatMap((layer) => layer.get(key).entries())
      .flatMap(([name, field]) => {
        const text = field.text() ?? "";
        if (NOT_THE_AUTHORS.test(name) && !/\/(title|description)$/.test(name)) {
          if (!layers.some((layer) => layer.get("uid").present))
            field.note(`${name} is left out: only Argo or kubectl reads it`);
          return [];
        }
        if (!hasTags(text)) return [[name, text]];
        field.note(`${name} is left out: a run's labels and annotations cannot be computed`);
        return [];
      });
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  };
  for (const layer of layers) layer.get("labelsFrom").ignore("a run's labels cannot be computed");
  return { labels: merged("labels"), annotations: merged("annotations") };
}

export function metadataOf(field: Field, ...more: Field[]): JsonObject {
  for (const key of SET_BY_SERVER) field.get(key).take();
  for (const key of OF_THE_OLD_OBJECT) field.get(key).ignore("they belong to Argo's object");
  const [name, generateName, namespace] = ["name", "generateName", "namespace"].map(
    (key) => field.get(key).text() || undefined,
  );
  return { name, generateName: name ? undefined : generateName, namespace, ...labelsOf(field, ...more) } as JsonObject;
}
