import { chmod, mkdir, writeFile } from "node:fs/promises";
import { dirname, isAbsolute, join } from "node:path";
import type { V1ConfigMapProjection, V1Volume } from "@kubernetes/client-node";
import { own } from "../api/json.ts";
import type { ConfigMap, Container, Pod } from "../api/resources.ts";
import { PASSWD_VOLUME } from "../pods/template.ts";
import { CannotRun, needsCluster } from "./cannot-run.ts";
import type { MemoryKube } from "./memory-kube.ts";

/** Where on this machine a path of the container is. */
export interface Mount {
  containerPath: string;
  hostPath: string;
  readOnly?: boolean;
}

export interface PodPlace {
  kube: MemoryKube;
  pod: Pod;
  /** The pod's own folder. */
  folder: string;
  /** A claim's folder, which outlives the pod. */
  claimFolder(claimName: string): string;
}

function inside(folder: string, path: string): string {
  if (isAbsolute(path) || path.split("/").includes(".."))
    throw new CannotRun("InvalidPod", `the path "${path}" must stay inside its volume`);
  return join(folder, path);
}

async function place(folder: string, path: string, content: string | Buffer, mode = 0o644): Promise<void> {
  const file = inside(folder, path);
  await mkdir(dirname(file), { recursive: true });
  await writeFile(file, content, { mode });
}

export async function configMapOf(
  { kube, pod }: PodPlace,
  { name = "", optional }: { name?: string; optional?: boolean },
): Promise<ConfigMap | undefined> {
  const found = await kube.get("ConfigMap", pod.metadata.namespace, name);
  if (!found && !optional) throw needsCluster(`ConfigMap "${name}"`);
  return found;
}

async function projectConfigMap(
  at: PodPlace,
  source: V1ConfigMapProjection,
  folder: string,
  mode?: number,
): Promise<void> {
  const { data, binaryData } = (await configMapOf(at, source)) ?? {};
  const everyKey = Object.keys({ ...data, ...binaryData }).map((key) => ({ key, path: key, mode }));
  for (const item of source.items?.length ? source.items : everyKey) {
    const base64 = own(binaryData, item.key);
    const content = base64 === undefined ? own(data, item.key) : Buffer.from(base64, "base64");
    if (content !== undefined) await place(folder, item.path, content, item.mode ?? mode);
    else if (!source.optional) throw new CannotRun("InvalidPod", `ConfigMap "${source.name}" has no key "${item.key}"`);
  }
}

async function makeVolume(at: PodPlace, { name, ...source }: V1Volume): Promise<string> {
  const { configMap, projected, persistentVolumeClaim: claim, emptyDir, secret, ...others } = source;
  const [otherKind] = Object.keys(others);
  if (otherKind) throw needsCluster(`the ${otherKind} volume "${name}"`);
  if (secret && !secret.optional) throw needsCluster(`Secret "${secret.secretName}"`);
  const folder = claim ? at.claimFolder(claim.claimName) : inside(join(at.folder, "volumes"), name);
  await mkdir(folder, { recursive: true });
  if (configMap) await projectConfigMap(at, configMap, folder, configMap.defaultMode);
  for (const part of projected?.sources ?? []) {
    const token = part.serviceAccountToken;
    if (part.configMap) await projectConfigMap(at, part.configMap, folder, projected?.defaultMode);
    else if (token) await place(folder, token.path, at.kube.tokens.issue(at.pod, token.audience), 0o600);
    else if (!part.secret?.optional) throw needsCluster(`the ${Object.keys(part)[0]} source of volume "${name}"`);
  }
  return folder;
}

/** A local script runs as this machine's user, who has a name. A container's file depends on the user that it gets. */
const isNeeded = ({ name }: { name: string }): boolean => name !== PASSWD_VOLUME;

/** Turns the pod's volumes into folders, by name. */
export async function makeVolumes(at: PodPlace): Promise<Map<string, string>> {
  const folders = new Map<string, string>();
  for (const volume of at.pod.spec.volumes?.filter(isNeeded) ?? [])
    folders.set(volume.name, await makeVolume(at, volume));
  return folders;
}

/** `mode` is for the folder of a `subPath` that is not there yet. */
export async function mountsOf(
  folders: Map<string, string>,
  { volumeMounts = [] }: Container,
  mode?: number,
): Promise<Mount[]> {
  const mounts: Mount[] = [];
  for (const { name, mountPath, subPath = "", readOnly } of volumeMounts.filter(isNeeded)) {
    const folder = folders.get(name);
    if (!folder) throw new CannotRun("InvalidPod", `the mount at ${mountPath} names no volume: "${name}"`);
    const hostPath = inside(folder, subPath);
    const made = await mkdir(hostPath, { recursive: true }).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== "EEXIST") throw error;
    });
    if (made && mode) await chmod(hostPath, mode);
    mounts.push({ containerPath: mountPath.replace(/\/+$/, ""), hostPath, readOnly });
  }
  return mounts;
}

/** Maps text that is a mounted path, or a path under one. All other text is left as it is. */
export function onHost(mounts: readonly Mount[], text: string): string {
  const [deepest] = mounts
    .filter(({ containerPath }) => text === containerPath || text.startsWith(`${containerPath}/`))
    .sort((a, b) => b.containerPath.length - a.containerPath.length);
  return deepest ? deepest.hostPath + text.slice(deepest.containerPath.length) : text;
}
