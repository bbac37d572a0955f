import { canonicalJson } from "../../api/json.ts";
import type { Definition } from "./catalog.ts";
import type { Field } from "./field.ts";
import { hasTags } from "./tags.ts";

// A workflow's settings reach every template that it calls, even one of another object. Most become the run's
// `defaults`. The rest would combine differently there, so they are written into each service that they touch.

/** Fields of a workflow that shape its pods, with their names in a Pod. */
export const POD_SETTINGS = {
  serviceAccountName: "serviceAccountName",
  nodeSelector: "nodeSelector",
  affinity: "affinity",
  tolerations: "tolerations",
  securityContext: "securityContext",
  imagePullSecrets: "imagePullSecrets",
  hostAliases: "hostAliases",
  dnsPolicy: "dnsPolicy",
  dnsConfig: "dnsConfig",
  schedulerName: "schedulerName",
  podPriorityClassName: "priorityClassName",
  podMetadata: "metadata",
};

/** A template's own replaces these whole, where Baton would add to them. */
const REPLACED = ["nodeSelector", "affinity", "tolerations", "securityContext"];
const VOLUMES = ["volumes", "volumeClaimTemplates"];
const ALWAYS_WRITTEN_IN = [...VOLUMES, "podSpecPatch", "templateDefaults", "podResources"];

/** The settings that are written into services. */
export interface Settings {
  /** The same for equal settings, and empty for none. */
  key: string;
  spec: Field;
}

export function settingsOf(spec: Field, reached: readonly Definition[]): Settings {
  const layers = [...reached.map(({ field }) => field), spec.get("templateDefaults")];
  const isReplaced = (key: string): boolean =>
    layers.some((layer) => !layer.get(key).empty) ||
    [...layers, spec].some((layer) => String(layer.get("podSpecPatch").value).includes(key));

  const keys = [
    ...ALWAYS_WRITTEN_IN,
    ...Object.keys(POD_SETTINGS).filter(
      (key) => hasTags(spec.get(key).value) || (REPLACED.includes(key) && isReplaced(key)),
    ),
  ].filter((key) => spec.get(key).filled());
  // Even an empty one means something: retry without end.
  if (spec.get("retryStrategy").present) keys.push("retryStrategy");
  const chosen = spec.assemble(Object.fromEntries(keys.map((key) => [key, spec.get(key)])));
  return { key: keys.length === 0 ? "" : canonicalJson(chosen.value), spec: chosen };
}

export const claimNames = ({ spec }: Settings): unknown[] =>
  spec
    .get("volumeClaimTemplates")
    .list()
    .map((claim) => claim.get("metadata", "name").value);

/** Whether the settings change any of these templates. */
export function touches(settings: Settings, definitions: readonly Definition[]): boolean {
  const { spec } = settings;
  if (Object.keys(spec.value as object).some((key) => !VOLUMES.includes(key))) return true;
  const claims = claimNames(settings);
  const names = [
    ...claims,
    ...spec
      .get("volumes")
      .list()
      .map((volume) => volume.get("name").value),
  ];
  return definitions.some(({ field, body }) => {
    const text = JSON.stringify(field.value ?? null);
    const mayMount =
      /"volumeMounts"|"podSpecPatch"/.test(text) && names.some((name) => hasTags(name) || text.includes(String(name)));
    return mayMount || (claims.length > 0 && body === "script");
  });
}
