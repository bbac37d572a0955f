import { ANNOTATION, LABEL } from "../api/names.ts";
import type { ConfigMap, Draft, Metadata } from "../api/resources.ts";
import { STORAGE_FORMAT } from "../api/stored.ts";
import { isAlreadyExists, type Kube } from "../kube/port.ts";

/** What a stored ConfigMap holds. docs/architecture.md has the layout of each. */
export type Role = "results" | "values" | "catalog" | "call" | "log" | "cache" | "body";

/** Creates a ConfigMap, immutable by default, that is marked with its role and format, unless one of that name is there. */
export async function storeConfigMap(
  kube: Kube,
  role: Role,
  metadata: Partial<Metadata>,
  content: Pick<ConfigMap, "data" | "binaryData" | "immutable">,
): Promise<void> {
  const draft: Draft<ConfigMap> = {
    apiVersion: "v1",
    kind: "ConfigMap",
    metadata: {
      ...metadata,
      labels: { [LABEL.role]: role, ...metadata.labels },
      annotations: { [ANNOTATION.format]: STORAGE_FORMAT, ...metadata.annotations },
    },
    immutable: true,
    ...content,
  };
  try {
    await kube.create("ConfigMap", draft);
  } catch (error) {
    if (!isAlreadyExists(error)) throw error;
  }
}
