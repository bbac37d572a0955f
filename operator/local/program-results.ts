import { closeSync, openSync, writeFileSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { ANNOTATION, MAIN_CONTAINER } from "../api/names.ts";
import type { Pod } from "../api/resources.ts";
import { resultFrame } from "../pods/frames.ts";
import type { ResultSource } from "../pods/result-sources.ts";
import { reasonOf, storeResult } from "./program-files.ts";
import type { PodPlace } from "./volumes.ts";

/** Reads a file that a container has left. It gives nothing for a missing one, and may give only the size of a large one. */
export type ReadFile = (path: string) => Promise<Buffer | { size: number } | undefined>;

/** As in images/launcher. */
export const MAX_RESULT_BYTES = 16_000_000;

/** What a program has left behind. */
export interface Leavings {
  read: ReadFile;
  /** Where this machine has what is at a path of the program's, if anything is. */
  locate(path: string): Promise<string | undefined>;
}

type Place = Pick<PodPlace, "kube" | "pod" | "folder">;

/** Picks up a program's results, which on a cluster the launcher does from inside the pod. */
export class ProgramResults {
  readonly #at: Place;
  readonly #sources: ResultSource[];
  readonly #prefix: string;
  readonly #stdout: Buffer[] = [];
  #stdoutBytes = 0;
  /** For standard output that is a file result. */
  readonly #spool: { path: string; descriptor: number; error?: unknown } | undefined;

  constructor(at: Place, sources: ResultSource[], prefix: string) {
    this.#at = at;
    this.#sources = sources;
    this.#prefix = prefix;
    const path = join(at.folder, "printed");
    if (sources.some(({ stdout }) => stdout)) this.#spool = { path, descriptor: openSync(path, "w") };
  }

  static of(at: Place): ProgramResults | undefined {
    const main = at.pod.spec.containers.find(({ name }) => name === MAIN_CONTAINER);
    const prefix = main?.env?.find(({ name }) => name === "BATON_FRAME")?.value;
    const isWanted = at.pod.metadata.annotations?.[ANNOTATION.resultSources] !== undefined;
    return prefix && isWanted ? new ProgramResults(at, sourcesOf(at.pod), prefix) : undefined;
  }

  /** Takes each piece of standard output, and says whether it stays out of the log. */
  keeps(data: Buffer): boolean {
    if (this.#spool) {
      try {
        writeFileSync(this.#spool.descriptor, data);
      } catch (error) {
        this.#spool.error ??= error;
      }
      return true;
    }
    this.#stdoutBytes += data.length;
    if (this.#stdoutBytes <= MAX_RESULT_BYTES) this.#stdout.push(data);
    return false;
  }

  close(): void {
    if (this.#spool) closeSync(this.#spool.descriptor);
  }

  /** What to add to the log of a program that has exited with 0. */
  async frames(left: Leavings, stopping: AbortSignal): Promise<string> {
    return resultFrame(this.#prefix, JSON.stringify(await this.#report(left, stopping)));
  }

  async #listed(left: Leavings): Promise<ResultSource[]> {
    const sources = this.#sources.filter(({ each }) => !each);
    for (const { path = "" } of this.#sources.filter(({ each }) => each)) {
      const folder = await left.locate(path);
      for (const name of folder ? await readdir(folder) : [])
        if (!name.startsWith(".")) sources.push({ name, path: `${path}/${name}` });
    }
    return sources;
  }

  /** The handle, or the list of them, as JSON. */
  async #store({ path = "", list, stdout }: ResultSource, left: Leavings, stopping: AbortSignal) {
    if (stdout && this.#spool?.error) throw this.#spool.error;
    const found = stdout ? this.#spool?.path : await left.locate(path);
    if (!found) return undefined;
    const isVolume = this.#at.pod.spec.containers[0]?.volumeMounts?.some((mount) => mount.mountPath === path);
    // The program did not make this folder.
    if (isVolume && !list && (await readdir(found).catch(() => undefined))?.length === 0) return undefined;
    return Buffer.from(JSON.stringify(await storeResult(this.#at, { path, list }, found, stopping)));
  }

  async #report(left: Leavings, stopping: AbortSignal): Promise<object> {
    const files: [string, string][] = [];
    let total = 0;
    for (const source of await this.#listed(left)) {
      const { name, path, file } = source;
      try {
        const printed = path === undefined;
        const content = printed
          ? Buffer.concat(this.#stdout)
          : await (file ? this.#store(source, left, stopping) : left.read(path));
        if (content === undefined) continue;
        total += printed ? this.#stdoutBytes : "size" in content ? content.size : content.length;
        if (Buffer.isBuffer(content) && total <= MAX_RESULT_BYTES)
          files.push([file ? `${name}.json` : name, content.toString("base64")]);
      } catch (error) {
        const message = `the result "${name}" cannot be ${file ? "stored" : "read"}: ${(error as Error).message}`;
        return { error: { reason: reasonOf(error, "InvalidResults"), message } };
      }
    }
    return total > MAX_RESULT_BYTES ? { tooLarge: total } : { files: Object.fromEntries(files) };
  }
}

export const sourcesOf = ({ metadata }: Pod): ResultSource[] =>
  JSON.parse(metadata.annotations?.[ANNOTATION.resultSources] ?? "[]");
