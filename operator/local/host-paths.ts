import { type BigIntStats, rmdirSync } from "node:fs";
import { cp, lstat, mkdir, readdir, readFile, rm, stat } from "node:fs/promises";
import { dirname, isAbsolute, resolve } from "node:path";
import type { Container, Pod } from "../api/resources.ts";
import { RESULT_VOLUME_PREFIX } from "../pods/launcher.ts";
import { isWithin, RESULTS_PATH, type ResultSource } from "../pods/result-sources.ts";
import { CALL_VOLUME, FILES_VOLUME } from "../pods/template.ts";
import { CannotRun } from "./cannot-run.ts";
import { type Leavings, MAX_RESULT_BYTES, type ReadFile, sourcesOf } from "./program-results.ts";
import { type Mount, onHost } from "./volumes.ts";

// A local script has no file system of its own. A param's or result's path that it is told, as a word or in a variable,
// is moved into the pod's folder. One that only its source knows has to be that very path on this machine.

/** The end of the queue of scripts that want each path. */
const queues = new Map<string, Promise<void>>();
/** Scripts share these, so they go only once no script has a path. */
const madeFolders: string[] = [];

async function takeTurn(path: string): Promise<() => void> {
  const { promise, resolve: leave } = Promise.withResolvers<void>();
  const before = queues.get(path);
  queues.set(path, promise);
  await before;
  return () => {
    if (queues.get(path) === promise) queues.delete(path);
    leave();
  };
}

const statOf = (path: string): Promise<BigIntStats | undefined> =>
  stat(path, { bigint: true }).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT" && error.code !== "ENOTDIR") throw error;
    return undefined;
  });

async function makeFolderFor(path: string): Promise<void> {
  const first = await mkdir(dirname(path), { recursive: true });
  for (let folder = dirname(path); first && isWithin(first, folder); folder = dirname(folder)) madeFolders.push(folder);
}

/** Where a local script finds its params' files and leaves its results. */
export class HostPaths implements Leavings {
  readonly #mounts: readonly Mount[];
  readonly #cwd: string;
  readonly #sources: ResultSource[];
  readonly #results: string[];
  /** Paths of this machine, each with the file to put there if it is a param's. */
  readonly #borrowed = new Map<string, string | undefined>();
  /** What was at each borrowed path before. */
  readonly #before = new Map<string, BigIntStats | undefined>();
  readonly #turns: (() => void)[] = [];

  constructor(pod: Pod, container: Container, mounts: readonly Mount[], cwd: string, computed: readonly string[]) {
    const { command = [], args = [], env = [], workingDir, volumeMounts = [] } = container;
    const told = [...command, ...args, ...env.map(({ value }) => value), workingDir, ...computed];
    const isTold = (path: string): boolean => told.some((text) => text && isWithin(path, text));
    this.#mounts = mounts;
    this.#cwd = cwd;
    this.#sources = sourcesOf(pod);
    this.#results = this.#sources.flatMap(({ path }) => path ?? []);
    for (const path of this.#results.filter((each) => isAbsolute(each) && each !== container.terminationMessagePath)) {
      const mount = volumeMounts.findLast(({ mountPath }) => isWithin(mountPath, path));
      const isMadeForIt = mount?.name.startsWith(RESULT_VOLUME_PREFIX) && mount.mountPath !== RESULTS_PATH;
      const isMoved = told.includes(path) || told.includes(dirname(path));
      if (!mount || (isMadeForIt && !isMoved)) this.#borrowed.set(path, undefined);
    }
    for (const { name, mountPath, subPath } of volumeMounts)
      if ((name === CALL_VOLUME || name === FILES_VOLUME) && subPath && !isTold(mountPath))
        this.#borrowed.set(mountPath, onHost(mounts, mountPath));
  }

  /** Waits until no other script has any of the paths. Whatever comes of it, `release` must follow. */
  async take(): Promise<void> {
    // Sorted, so that two scripts never wait for each other.
    for (const path of [...this.#borrowed.keys()].sort()) {
      this.#turns.push(await takeTurn(path));
      const param = this.#borrowed.get(path);
      try {
        await makeFolderFor(path);
        const before = await statOf(path);
        const isOurs = this.#isInParam(dirname(path));
        // What was in a folder already would be taken for the script's work.
        const mustBeNew =
          param || (before?.isDirectory() && this.#sources.some((each) => each.file && each.path === path));
        if (mustBeNew && !isOurs && (await lstat(path).catch(() => undefined)))
          throw Object.assign(new Error("something is there already"), { code: "EEXIST" });
        this.#before.set(path, before);
        if (param) await cp(param, path, { recursive: true, verbatimSymlinks: true });
      } catch (error) {
        const cure = "pass the path to the script as a word of its args, so that it can be moved, or use a cluster";
        throw new CannotRun(
          "NeedsCluster",
          `${path} cannot be made on this machine (${(error as NodeJS.ErrnoException).code}); ${cure}`,
        );
      }
    }
    for (const path of this.#results.filter((each) => !this.#borrowed.has(each)))
      await mkdir(dirname(this.#inPod(path)), { recursive: true }).catch(() => {});
    for (const { path = "" } of this.#sources.filter((each) => each.list || this.#isVolume(each.path)))
      await mkdir(this.#borrowed.has(path) || this.#isInParam(path) ? path : this.#inPod(path)).catch(() => {});
  }

  async locate(path: string): Promise<string | undefined> {
    const [inPod, before] = [this.#inPod(path), this.#before.get(path)];
    const isMoved = async (): Promise<boolean> =>
      inPod !== path &&
      (await readdir(inPod).then(
        (names) => names.length > 0,
        ({ code }) => code === "ENOTDIR",
      ));
    const file = this.#isInParam(path) || (this.#borrowed.has(path) && !(await isMoved())) ? path : inPod;
    const found = await statOf(file);
    // A file that was on this machine already is not the script's result.
    return !found || (file === path && found.ctimeNs === before?.ctimeNs) ? undefined : file;
  }

  readonly read: ReadFile = async (path) => {
    const file = await this.locate(path);
    if (!file) return undefined;
    const found = await stat(file);
    if (!found.isFile()) throw new Error(`${path} is not a plain file`);
    return found.size > MAX_RESULT_BYTES ? { size: found.size } : readFile(file);
  };

  /** Removes what was not on this machine before. */
  async release(): Promise<void> {
    for (const [path, before] of this.#before)
      if (!before) await rm(path, { force: true, recursive: true }).catch(() => {});
    for (const leave of this.#turns.splice(0)) leave();
    for (const folder of queues.size === 0 ? madeFolders.splice(0).sort().reverse() : []) {
      try {
        rmdirSync(folder);
      } catch {
        // Something else is in it.
      }
    }
  }

  #isInParam(path: string): boolean {
    return [...this.#borrowed].some(([borrowed, param]) => param && isWithin(borrowed, path));
  }

  #isVolume(path: string | undefined): boolean {
    return this.#mounts.some(({ containerPath }) => containerPath === path && path !== "/tmp");
  }

  #inPod(path: string): string {
    return resolve(this.#cwd, onHost(this.#mounts, path));
  }
}
