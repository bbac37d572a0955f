import { accessSync, constants, statSync } from "node:fs";
import { chmod, mkdir, readdir, stat, writeFile } from "node:fs/promises";
import { delimiter, join, resolve } from "node:path";
import { LABEL } from "../api/names.ts";
import type { Container } from "../api/resources.ts";
import { RUNTIME_SCRATCH_PATH } from "../pods/template.ts";
import { CannotRun, needsCluster } from "./cannot-run.ts";
import { ContainerPod, needsEngine } from "./containers/container-pod.ts";
import { declaredVariables, expand } from "./environment.ts";
import { HostPaths } from "./host-paths.ts";
import { startProcess } from "./process.ts";
import { fetchInputs, placeOnHost } from "./program-files.ts";
import { type Launch, sandboxLaunch } from "./sandbox.ts";
import { type Mount, makeVolumes, mountsOf, onHost, type PodPlace } from "./volumes.ts";
import type { Surroundings, Workload } from "./workload.ts";

interface LaunchPlan extends Launch {
  cwd: string;
  stdin: boolean;
  messageFile?: string;
  paths?: HostPaths;
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function findProgram(name: string, searchPath: string): string {
  if (name === "node") return process.execPath;
  const candidates = name.includes("/") ? [name] : searchPath.split(delimiter).map((folder) => resolve(folder, name));
  const found = candidates.find(isProgram);
  if (found) return found;
  throw new CannotRun("InterpreterMissing", `"${name}" is not on this machine's PATH; install it or use a cluster`);
}

async function openToAll(folder: string): Promise<void> {
  for (const name of ["", ...(await readdir(folder, { recursive: true }))]) {
    const path = join(folder, name);
    await chmod(path, (await stat(path)).isDirectory() ? 0o755 : 0o644);
  }
}

async function planSandbox(at: PodPlace, container: Container, words: string[]): Promise<LaunchPlan> {
  const isProjected = ({ name }: { name: string }): boolean =>
    at.pod.spec.volumes?.some((volume) => volume.name === name && volume.projected) ?? false;
  const mounts = await mountsOf(await makeVolumes(at), {
    ...container,
    volumeMounts: container.volumeMounts?.filter(isProjected),
  });
  for (const { hostPath } of mounts) await openToAll(hostPath);
  const variables = await declaredVariables(at, container, (_name, value) => value);
  const launch = sandboxLaunch(
    { argv: words.map((word) => expand(word, variables)), env: Object.fromEntries(variables) },
    new Map(mounts.map(({ containerPath, hostPath }) => [containerPath, hostPath])),
  );
  return { ...launch, cwd: at.folder, stdin: container.stdin === true };
}

async function planOpen(
  at: PodPlace,
  container: Container,
  words: string[],
  stopping: AbortSignal,
): Promise<LaunchPlan> {
  const own = (name: string): string => join(at.folder, name);
  const [messageFile, temporary, work] = [own("message"), own("tmp"), own("work")];
  await Promise.all([writeFile(messageFile, ""), mkdir(temporary), mkdir(work)]);
  const folders = await makeVolumes(at);
  await fetchInputs(at, folders, stopping);
  const mounts: Mount[] = [
    ...(await mountsOf(folders, container)),
    { containerPath: container.terminationMessagePath ?? "/dev/termination-log", hostPath: messageFile },
  ];
  // A container has a /tmp of its own. Paths there that Baton chose stay private; an author's may mean the machine's.
  const withOwnTmp = [
    ...mounts,
    { containerPath: "/tmp", hostPath: temporary },
    { containerPath: RUNTIME_SCRATCH_PATH, hostPath: at.folder },
  ];
  const computed: string[] = [];
  const mapComputed = (value: string): string => {
    const moved = placeOnHost(at.pod, mounts, value);
    if (moved !== value) computed.push(value);
    return moved;
  };
  const variables = await declaredVariables(
    at,
    container,
    (name, value) => onHost(name === "HOME" || name.startsWith("BATON_") ? withOwnTmp : mounts, value),
    mapComputed,
  );
  const env = { PATH: process.env.PATH ?? "", HOME: temporary, TMPDIR: temporary, ...Object.fromEntries(variables) };
  const [program = "", ...args] = words.map((word) => expand(onHost(mounts, word), variables));
  const workingDir = container.workingDir && onHost(withOwnTmp, container.workingDir);
  const cwd = workingDir && workingDir !== container.workingDir ? workingDir : work;
  await mkdir(cwd, { recursive: true });
  const [argv, paths] = [
    [findProgram(program, env.PATH), ...args],
    new HostPaths(at.pod, container, withOwnTmp, cwd, computed),
  ];
  return { argv, env, cwd, stdin: container.stdin === true, messageFile, paths };
}

/** Fills the pod's folder, and gives the way to run it. Throws a CannotRun, or SandboxUnavailable. */
export async function planWorkload(at: PodPlace, around: Surroundings): Promise<Workload> {
  const { metadata, spec } = at.pod;
  const [container, second] = spec.containers as [Container, Container?];
  const isSandbox = metadata.labels?.[LABEL.sandbox] !== undefined;
  if (second || (isSandbox && needsEngine(at.pod))) throw needsCluster("a pod with several containers");
  if (spec.serviceAccountName && spec.automountServiceAccountToken !== false)
    throw needsCluster(`service account "${spec.serviceAccountName}"`);
  await mkdir(at.folder, { recursive: true });
  if (needsEngine(at.pod)) return ContainerPod.of(at, around);
  const words = [...(container.command ?? []), ...(container.args ?? [])];
  const { paths, messageFile, ...launch } = await (isSandbox ? planSandbox : planOpen)(
    at,
    container,
    words,
    around.stopping,
  );
  return {
    prepare: async () => paths?.take(),
    start: (onOutput) => startProcess(launch, { folder: at.folder, scratch: around.scratch }, onOutput),
    leavings: paths,
    messageFile,
    release: async () => paths?.release(),
  };
}
