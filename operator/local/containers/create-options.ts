import { chmod, lstat, mkdir, mkdtemp, readdir, realpath, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { ANNOTATION } from "../../api/names.ts";
import type { Container, Pod } from "../../api/resources.ts";
import { isWithin, TERMINATION_FILE } from "../../pods/result-sources.ts";
import { PASSWD_VOLUME, USER_ID } from "../../pods/template.ts";
import { CannotRun, needsCluster } from "../cannot-run.ts";
import { declaredVariables, expand } from "../environment.ts";
import type { Owner } from "../program-files.ts";
import { type Mount, makeVolumes, mountsOf, type PodPlace } from "../volumes.ts";
import type { Engine } from "./engine.ts";

// How a Pod's container is said to Docker or Podman. Every value is one word of the command, so nothing is ever quoted.

export interface ContainerPlan {
  options: string[];
  /** What follows the image. */
  args: string[];
  /** A folder of this machine for the container's odds and ends. */
  folder: string;
  mounts: Mount[];
  messageFile: string;
  /** The working directory, unless a volume provides it. */
  bareWorkingDir?: string;
}

const isClaim = ({ spec }: Pod, volume: string): boolean =>
  spec.volumes?.some(({ name, persistentVolumeClaim }) => name === volume && persistentVolumeClaim) ?? false;

/** Makes the pod's volumes, usable by any of its users. The private folders above them keep this machine's others out. */
export async function makeSharedVolumes(at: PodPlace): Promise<Map<string, string>> {
  const folders = await makeVolumes(at);
  for (const [volume, folder] of folders) {
    await chmod(folder, 0o777);
    for (const name of isClaim(at.pod, volume) ? [] : await readdir(folder, { recursive: true })) {
      const found = await lstat(join(folder, name));
      await chmod(join(folder, name), found.mode | (found.isDirectory() ? 0o555 : 0o444));
    }
  }
  return folders;
}

/**
 * Baton's default user gives way to this machine's, who must be able to change and remove the container's files. Root can
 * do that anyway, and some programs refuse to run as root, so root takes over only where scripts share the files.
 */
function userOf(engine: Engine, pod: Pod, container: Container): string | undefined {
  const { runAsUser, runAsGroup = 0 } = { ...pod.spec.securityContext, ...container.securityContext };
  if (runAsUser === undefined) return undefined;
  const [uid, gid] = [process.getuid?.() ?? 0, process.getgid?.() ?? 0];
  const sharesFiles = container.volumeMounts?.some(({ name }) => isClaim(pod, name));
  if (runAsUser !== USER_ID || (uid === 0 && !sharesFiles)) return `${runAsUser}:${runAsGroup}`;
  return engine.isRootless ? "0:0" : `${uid}:${gid}`;
}

/** Only root can give files away. Anyone else's containers run as that person, unless the service says otherwise. */
export function ownerOf(engine: Engine, pod: Pod, container: Container): Owner {
  const ids = process.getuid?.() === 0 ? userOf(engine, pod, container) : undefined;
  return ids?.split(":").map(Number) as Owner;
}

function securityOptions({ name, securityContext = {} }: Container): string[] {
  const { privileged, capabilities = {}, allowPrivilegeEscalation, readOnlyRootFilesystem } = securityContext;
  if (privileged) throw needsCluster(`the privileged container "${name}"`);
  return [
    // SELinux would keep the container from its own volumes.
    "--security-opt=label=disable",
    ...(allowPrivilegeEscalation === false ? ["--security-opt=no-new-privileges"] : []),
    ...(readOnlyRootFilesystem ? ["--read-only"] : []),
    ...(capabilities.drop ?? []).map((each) => `--cap-drop=${each}`),
    ...(capabilities.add ?? []).map((each) => `--cap-add=${each}`),
  ];
}

/** The option is a line of CSV. */
function mountOption({ hostPath, containerPath, readOnly }: Mount): string {
  const fields = ["type=bind", `source=${hostPath}`, `target=${containerPath}`, ...(readOnly ? ["readonly"] : [])];
  return `--mount=${fields.map((field) => (/[",\n]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field)).join(",")}`;
}

/** An earlier container may have left a link there, which the engine would follow on this machine. */
async function refuseLinksOut(folders: Map<string, string>, { volumeMounts = [] }: Container): Promise<void> {
  for (const { name, subPath = "" } of volumeMounts) {
    const folder = folders.get(name);
    const parts = subPath.split("/");
    for (let depth = 1; folder && subPath && depth <= parts.length; depth++) {
      const real = await realpath(join(folder, ...parts.slice(0, depth))).catch(() => undefined);
      if (real && !isWithin(await realpath(folder), real))
        throw new CannotRun("InvalidPod", `the subPath "${subPath}" leads out of the volume "${name}"`);
    }
  }
}

export async function planContainer(
  engine: Engine,
  at: PodPlace,
  folders: Map<string, string>,
  container: Container,
): Promise<ContainerPlan> {
  const { command = [], args = [], workingDir, volumeMounts = [] } = container;
  await mkdir(join(at.folder, "containers"), { recursive: true });
  const folder = await mkdtemp(join(at.folder, "containers", "c"));
  const fileOf = async (name: string, content: string, mode: number): Promise<string> => {
    await writeFile(join(folder, name), content);
    await chmod(join(folder, name), mode);
    return join(folder, name);
  };
  await refuseLinksOut(folders, container);
  const mounts = await mountsOf(folders, container, 0o777);
  const messageFile = await fileOf("message", "", 0o666);
  mounts.push({ hostPath: messageFile, containerPath: container.terminationMessagePath ?? TERMINATION_FILE });
  const user = userOf(engine, at.pod, container);
  if (volumeMounts.some(({ name }) => name === PASSWD_VOLUME)) {
    const passwd = at.pod.metadata.annotations?.[ANNOTATION.passwd]?.replace(/:x:\d+:\d+:/, `:x:${user}:`) ?? "";
    mounts.push({ hostPath: await fileOf("passwd", passwd, 0o644), containerPath: "/etc/passwd", readOnly: true });
  }
  const variables = await declaredVariables(at, container, (_name, value) => value);
  const [entrypoint, ...rest] = command.map((word) => expand(word, variables));
  const options = [
    // Podman would hand on this machine's proxy variables.
    ...(engine.isPodman ? ["--http-proxy=false"] : []),
    ...(user ? [`--user=${user}`] : []),
    ...securityOptions(container),
    ...mounts.map(mountOption),
    // Not through the engine's own environment, where HOME or PATH would change what the engine does.
    ...Array.from(variables, ([name, value]) => ["--env", `${name}=${value}`]).flat(),
    ...(workingDir ? [`--workdir=${workingDir}`] : []),
    ...(container.stdin ? ["--interactive"] : []),
    // Podman reads it as JSON if it can.
    ...(entrypoint === undefined
      ? []
      : [`--entrypoint=${engine.isPodman ? JSON.stringify([entrypoint]) : entrypoint}`]),
  ];
  const isMounted = mounts.some(({ containerPath }) => isWithin(containerPath, workingDir ?? ""));
  const words = [...rest, ...args.map((word) => expand(word, variables))];
  return { options, args: words, folder, mounts, messageFile, bareWorkingDir: isMounted ? undefined : workingDir };
}
