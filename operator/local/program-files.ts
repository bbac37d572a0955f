import { chmod, copyFile, lchown, lstat, mkdir, mkdtemp, readdir, readFile, rename, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import pLimit from "p-limit";
import { FILE_ARGS_PATH, itemNames } from "../api/file-places.ts";
import type { FileHandle } from "../api/files.ts";
import { TOKEN_AUDIENCE } from "../api/names.ts";
import type { Container, Pod } from "../api/resources.ts";
import type { FileInput } from "../pods/file-inputs.ts";
import { INPUTS_ANNOTATION, INSTALLER } from "../pods/launcher.ts";
import { isWithin } from "../pods/result-sources.ts";
import { CALL_VOLUME, FILES_VOLUME } from "../pods/template.ts";
import {
  download,
  type FileRoutes,
  routesOver,
  TransferError,
  type TransferOptions,
  upload,
} from "../runtime/node/transfer/index.ts";
import { InitFailed } from "./cannot-run.ts";
import { type Mount, mountsOf, onHost, type PodPlace } from "./volumes.ts";

// Moves a program's files, which on a cluster the launcher does from inside the pod.

const FILES_AT_ONCE = 4;

const inputsOf = ({ metadata }: Pod): FileInput[] => JSON.parse(metadata.annotations?.[INPUTS_ANNOTATION] ?? "[]");

/** Moves a value from `$from` to this machine if it is a file's place, or has one in `$BATON_ARGS` in it. */
export function placeOnHost(pod: Pod, mounts: readonly Mount[], value: string): string {
  const inputs = inputsOf(pod);
  if (inputs.length === 0) return value;
  const mounted = pod.spec.containers[0]?.volumeMounts?.filter(({ name }) => name === FILES_VOLUME) ?? [];
  const places = [...inputs.map(({ path }) => path), ...mounted.map(({ mountPath }) => mountPath)];
  if (places.some((place) => isWithin(place, value))) return onHost(mounts, value);
  return value.replaceAll(`${FILE_ARGS_PATH}/`, () => `${onHost(mounts, FILE_ARGS_PATH)}/`);
}

const variableOf = ({ spec }: Pod, wanted: string): string | undefined =>
  spec.containers[0]?.env?.find(({ name }) => name === wanted)?.value;

const optionsOf = (pod: Pod, signal: AbortSignal): TransferOptions => ({
  signal,
  patienceMs: Number(variableOf(pod, "BATON_STORE_SECONDS")) * 1000 || undefined,
});

/** The task API's file routes, with the pod's own rights. */
function routesOf({ kube, pod }: Pick<PodPlace, "kube" | "pod">): FileRoutes {
  const api = variableOf(pod, "BATON_API");
  const headers = {
    authorization: `Bearer ${kube.tokens.issue(pod, TOKEN_AUDIENCE)}`,
    "content-type": "application/json",
  };
  return routesOver(async <Answer>(path: string, body: string) => {
    const response = await fetch(`${api}/v1/${path}`, { method: "POST", headers, body });
    const answer = (await response.json()) as { reason?: string; message: string };
    if (response.ok) return answer as Answer;
    const named = (["FileMissing", "FileCorrupt", "DiskFull"] as const).find((reason) => reason === answer.reason);
    throw new TransferError(named ?? "StoreUnavailable", answer.message);
  });
}

/** The reason that a failure is reported with. */
export function reasonOf(error: unknown, otherwise: string): string {
  if (error instanceof TransferError) return error.reason;
  return ["ENOSPC", "EDQUOT"].includes((error as NodeJS.ErrnoException).code ?? "") ? "DiskFull" : otherwise;
}

/** Lets all that have begun end before it fails, since their folder is about to be removed. */
async function eachFile<Item, Done>(items: Item[], work: (item: Item) => Promise<Done>): Promise<Done[]> {
  const [limit, failures] = [pLimit(FILES_AT_ONCE), [] as unknown[]];
  const done = await limit.map(items, (item) =>
    failures.length > 0 ? undefined : work(item).catch((error) => void failures.push(error)),
  );
  if (failures.length > 0) throw failures[0];
  return done as Done[];
}

/** Renames, and merges one folder into another. It replaces files and links, never a folder. */
async function move(from: string, to: string): Promise<void> {
  const [source, there] = [await lstat(from), await lstat(to).catch(() => undefined)];
  if (!there?.isDirectory()) {
    if (there && source.isDirectory()) await rm(to);
    return rename(from, to);
  }
  if (!source.isDirectory()) throw new Error(`a folder is at ${to} already`);
  for (const name of await readdir(from)) await move(join(from, name), join(to, name));
}

/** The user and the group that a container runs as, if its files have to be given to them. */
export type Owner = [number, number] | undefined;

async function adjust(path: string, mode: number | undefined, owner: Owner): Promise<void> {
  const found = await lstat(path);
  if (owner) await lchown(path, ...owner);
  if (found.isFile() && mode !== undefined) await chmod(path, mode);
  for (const name of found.isDirectory() ? await readdir(path) : []) await adjust(join(path, name), mode, owner);
}

async function fetchInput(
  routes: FileRoutes,
  value: FileHandle | FileHandle[],
  input: FileInput,
  owner: Owner,
  options: TransferOptions,
) {
  const { path, mode } = input;
  await mkdir(dirname(path), { recursive: true });
  const isThere = (await lstat(path).catch(() => undefined))?.isDirectory();
  const temporary = await mkdtemp(join(isThere ? path : dirname(path), ".baton-"));
  const whole = join(temporary, "whole");
  try {
    if (Array.isArray(value)) {
      await mkdir(whole);
      const items = itemNames(value).map((name, at) => [value[at] as FileHandle, join(whole, name)] as const);
      await eachFile(items, ([file, to]) => download(routes, file, to, options));
    } else await download(routes, value, whole, options);
    if (owner || mode !== undefined) await adjust(whole, mode, owner);
    await move(whole, path);
  } finally {
    await rm(temporary, { recursive: true, force: true });
  }
}

/** Fills `$BATON_ARGS`, and puts each file param in its place. It comes before the mounts, which need those files. */
export async function fetchInputs(at: PodPlace, folders: Map<string, string>, signal: AbortSignal, owner?: Owner) {
  const inputs = inputsOf(at.pod);
  if (inputs.length === 0) return;
  const main = at.pod.spec.containers[0] as Container;
  const volumeMounts = main.volumeMounts?.filter(({ name, subPath }) => name !== FILES_VOLUME || !subPath);
  const mounts = await mountsOf(folders, { ...main, volumeMounts }, 0o777);
  const [given, args] = [join(folders.get(CALL_VOLUME) as string, "args"), onHost(mounts, FILE_ARGS_PATH)];
  await mkdir(args);
  await adjust(args, undefined, owner);
  const names = await readdir(given).catch(() => [] as string[]);
  for (const name of names.filter((each) => !inputs.some((input) => input.name === each)))
    await copyFile(join(given, name), join(args, name));
  for (const input of inputs.filter(({ name }) => names.includes(name))) {
    const value = JSON.parse(await readFile(join(given, input.name), "utf8"));
    try {
      if (value !== null)
        await fetchInput(
          routesOf(at),
          value,
          { ...input, path: onHost(mounts, input.path) },
          owner,
          optionsOf(at.pod, signal),
        );
    } catch (error) {
      const message = `the argument "${input.name}" cannot be fetched: ${(error as Error).message}`;
      throw new InitFailed(INSTALLER, 1, JSON.stringify({ error: { reason: reasonOf(error, "StartError"), message } }));
    }
  }
}

/** Uploads what a program left at `path`, and this machine has at `found`. */
export async function storeResult(
  at: Pick<PodPlace, "kube" | "pod">,
  { path, list }: { path: string; list?: boolean },
  found: string,
  signal: AbortSignal,
): Promise<FileHandle | FileHandle[]> {
  const [routes, options] = [routesOf(at), optionsOf(at.pod, signal)];
  if (!list) return upload(routes, found, { name: basename(path) || "folder", ...options });
  const names = await readdir(found).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "ENOTDIR"
      ? new Error(`${path} must be a folder, with one file or folder for each item`)
      : error;
  });
  names.sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  return eachFile(names, (name) => upload(routes, join(found, name), options));
}
