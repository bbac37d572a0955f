import { type FileHandle, isFileHandle } from "../api/files.ts";
import { ANNOTATION, LABEL } from "../api/names.ts";
import type { ConfigMap } from "../api/resources.ts";
import { STORAGE_FORMAT } from "../api/stored.ts";
import { isAlreadyExists, type Kube } from "../kube/port.ts";
import type { FileStore } from "../store/file-store.ts";

// A named file is a ConfigMap that holds a handle. Code and packages are found this way, by their hashes.

/** It ends in a hash, by which the sweeper knows the manifests that name it. */
export const FILE_NAME = /^([a-z0-9][-a-z0-9]{0,99}-)?[0-9a-f]{32,64}$/;
export const NAMED_FILE_ROLE = "file";
/** Set by the sweeper while nothing names the file. Whoever is about to name it again removes this first. */
export const UNUSED_SINCE = "baton.dev/unused-since";

export const namedFileConfigMap = (name: string): string => `baton-file-${name}`;

export function handleIn(record: ConfigMap | undefined): FileHandle | undefined {
  try {
    const file: unknown = JSON.parse(record?.data?.file ?? "");
    return isFileHandle(file) ? file : undefined;
  } catch {
    return undefined;
  }
}

export async function resolveNamedFile(kube: Kube, namespace: string, name: string): Promise<FileHandle | undefined> {
  return FILE_NAME.test(name) ? handleIn(await kube.get("ConfigMap", namespace, namedFileConfigMap(name))) : undefined;
}

/** Gives a file a name, and returns the file that has it. An earlier one keeps the name unless its bytes are gone. */
export async function keepNamedFile(
  { kube, store }: { kube: Kube; store: Pick<FileStore, "head"> },
  namespace: string,
  name: string,
  file: FileHandle,
): Promise<FileHandle> {
  const metadata = {
    namespace,
    name: namedFileConfigMap(name),
    labels: { [LABEL.role]: NAMED_FILE_ROLE },
    annotations: { [ANNOTATION.format]: STORAGE_FORMAT },
  };
  const record = await kube.get("ConfigMap", namespace, metadata.name);
  const earlier = handleIn(record);
  if (earlier && (await store.head(namespace, earlier.id))) {
    if (record?.metadata.annotations?.[UNUSED_SINCE])
      await kube.patch("ConfigMap", namespace, metadata.name, { metadata: { annotations: { [UNUSED_SINCE]: null } } });
    return earlier;
  }
  if (record) await kube.delete("ConfigMap", namespace, metadata.name, { uid: record.metadata.uid });
  const data = { file: JSON.stringify(file) };
  try {
    await kube.create("ConfigMap", { apiVersion: "v1", kind: "ConfigMap", metadata, immutable: true, data });
    return file;
  } catch (error) {
    const winner = isAlreadyExists(error) && (await resolveNamedFile(kube, namespace, name));
    if (!winner) throw error;
    return winner;
  }
}
