import { ANNOTATION, MAIN_CONTAINER } from "../api/names.ts";
import type { Pod } from "../api/resources.ts";
import { resultFrame } from "../pods/frames.ts";
import type { ResultSource } from "../pods/result-sources.ts";

/** Reads a file that a container has left. It gives nothing for a missing one, and may give only the size of a large one. */
export type ReadFile = (path: string) => Promise<Buffer | { size: number } | undefined>;

/** As in images/launcher. */
export const MAX_RESULT_BYTES = 2_900_000;

/** Picks up a program's results, which on a cluster the launcher does from inside the pod. */
export class ProgramResults {
  readonly #sources: ResultSource[];
  readonly #prefix: string;
  readonly #stdout: Buffer[] = [];
  #stdoutBytes = 0;

  constructor(sources: ResultSource[], prefix: string) {
    this.#sources = sources;
    this.#prefix = prefix;
  }

  static of(pod: Pod): ProgramResults | undefined {
    const main = pod.spec.containers.find(({ name }) => name === MAIN_CONTAINER);
    const prefix = main?.env?.find(({ name }) => name === "BATON_FRAME")?.value;
    const sources = sourcesOf(pod);
    return prefix && sources.length > 0 ? new ProgramResults(sources, prefix) : undefined;
  }

  /** Takes each piece of standard output. */
  hear(data: Buffer): void {
    this.#stdoutBytes += data.length;
    if (this.#stdoutBytes <= MAX_RESULT_BYTES) this.#stdout.push(data);
  }

  /** What to add to the log of a program that has exited with 0. */
  async frames(read: ReadFile): Promise<string> {
    return resultFrame(this.#prefix, JSON.stringify(await this.#report(read)));
  }

  async #report(read: ReadFile): Promise<object> {
    const files: [string, string][] = [];
    let total = 0;
    for (const { name, path } of this.#sources) {
      try {
        const content = path === undefined ? Buffer.concat(this.#stdout) : await read(path);
        if (content === undefined) continue;
        total += path === undefined ? this.#stdoutBytes : "size" in content ? content.size : content.length;
        if (Buffer.isBuffer(content) && total <= MAX_RESULT_BYTES) files.push([name, content.toString("base64")]);
      } catch (error) {
        const message = `the result "${name}" cannot be read: ${(error as Error).message}`;
        return { error: { reason: "InvalidResults", message } };
      }
    }
    return total > MAX_RESULT_BYTES ? { tooLarge: total } : { files: Object.fromEntries(files) };
  }
}

export const sourcesOf = ({ metadata }: Pod): ResultSource[] =>
  JSON.parse(metadata.annotations?.[ANNOTATION.resultSources] ?? "[]");
