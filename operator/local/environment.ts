import type { V1EnvVarSource } from "@kubernetes/client-node";
import { own } from "../api/json.ts";
import type { Container, Pod } from "../api/resources.ts";
import { CannotRun, needsCluster } from "./cannot-run.ts";
import { configMapOf, type PodPlace } from "./volumes.ts";

/** As the kubelet does: `$$` is `$`, `$(NAME)` is that variable, and an unknown name stays as written. */
export function expand(text: string, variables: ReadonlyMap<string, string>): string {
  return text.replace(/\$(?:\$|\(([^)]*)\))/g, (written, name: string | undefined) =>
    name === undefined ? "$" : (variables.get(name) ?? written),
  );
}

function podField({ metadata, spec }: Pod, path: string): string {
  const [, map, key = ""] = /^metadata\.(labels|annotations)\['(.+)'\]$/.exec(path) ?? [];
  if (map) return own(metadata[map as "labels" | "annotations"], key) ?? "";
  const fields = {
    "metadata.name": metadata.name,
    "metadata.namespace": metadata.namespace,
    "metadata.uid": metadata.uid,
    "spec.nodeName": "local",
    "spec.serviceAccountName": spec.serviceAccountName ?? "default",
  };
  const value = own(fields, path);
  if (value === undefined) throw needsCluster(`the pod's field ${path}`);
  return value;
}

async function valueFrom(at: PodPlace, name: string, source: V1EnvVarSource): Promise<string | undefined> {
  const { fieldRef, configMapKeyRef: entry, secretKeyRef: secret } = source;
  if (fieldRef) return podField(at.pod, fieldRef.fieldPath);
  if (secret?.optional) return undefined;
  if (!entry) throw needsCluster(`${secret ? `Secret "${secret.name}"` : Object.keys(source)[0]} in variable ${name}`);
  const value = own((await configMapOf(at, entry))?.data, entry.key);
  if (value !== undefined || entry.optional) return value;
  throw new CannotRun("InvalidPod", `ConfigMap "${entry.name}" has no key "${entry.key}"`);
}

/** The variables that the container declares. `mapPath` sees each written value once, before it is expanded, and `mapComputed` each from `$from`. */
export async function declaredVariables(
  at: PodPlace,
  { env = [], envFrom = [] }: Container,
  mapPath: (name: string, value: string) => string,
  mapComputed = (value: string): string => value,
): Promise<Map<string, string>> {
  const variables = new Map<string, string>();
  for (const { configMapRef, secretRef, prefix = "" } of envFrom) {
    if (secretRef && !secretRef.optional) throw needsCluster(`Secret "${secretRef.name}"`);
    const data = configMapRef && (await configMapOf(at, configMapRef))?.data;
    for (const [key, value] of Object.entries(data ?? {}))
      variables.set(prefix + key, key.startsWith("BATON_VALUE_") ? mapComputed(value) : value);
  }
  for (const { name, value = "", valueFrom: source } of env) {
    const text = source ? await valueFrom(at, name, source) : expand(mapPath(name, value), variables);
    if (text !== undefined) variables.set(name, text);
  }
  return variables;
}
