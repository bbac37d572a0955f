import type { Cause, Child, ExtractOptions, KeyOptions, Values } from "./baton.d.ts";
import type { Client } from "./client.ts";
import { BatonError, checkOptions } from "./errors.ts";
import type { CallFiles } from "./files.ts";

/** How a child ended, as the task API tells it. */
export interface Outcome {
  id: string;
  phase: Child["phase"];
  error?: string;
  cause?: Cause;
  results: Values;
  /** The names among `results` that hold files. */
  files?: string[];
}

export const EXTRACT_OPTIONS = ["returnKeys", "mergeChildren", "includeInputs", "lastStepOnly"];

export function checkReturnKeys({ returnKeys }: Partial<KeyOptions>): void {
  if (returnKeys !== undefined && !Array.isArray(returnKeys)) throw new TypeError("returnKeys must be a list of names");
}

export class Enqueued implements Child {
  readonly id: string;
  readonly name: string;
  outcome: Outcome | undefined;
  readonly #client: Client;
  /** Downloads the files among its results. Without it they stay handles. */
  readonly #files: CallFiles | undefined;
  #ending: Promise<void> | undefined;

  constructor(client: Client, { id, name }: { id: string; name: string }, files?: CallFiles) {
    this.#files = files;
    this.#client = client;
    this.id = id;
    this.name = name;
  }

  /** It counts as done once its files are on disk. */
  end(outcome: Outcome): Promise<void> {
    this.#ending ??= this.#resultsOf(outcome).then(
      (results) => {
        this.outcome = { ...outcome, results };
      },
      (error: unknown) => {
        this.#ending = undefined;
        throw error;
      },
    );
    return this.#ending;
  }

  async #resultsOf({ results, files }: Outcome): Promise<Values> {
    return this.#files?.withPaths(results, files) ?? results;
  }

  get phase(): Child["phase"] {
    return this.outcome?.phase ?? "Running";
  }

  get done(): boolean {
    return this.outcome !== undefined;
  }

  get succeeded(): boolean {
    return this.phase === "Succeeded";
  }

  get failed(): boolean {
    return this.phase === "Failed";
  }

  get cancelled(): boolean {
    return this.phase === "Cancelled";
  }

  get error(): string | undefined {
    return this.outcome?.error;
  }

  get cause(): Cause | undefined {
    return this.outcome?.cause;
  }

  get results(): Values {
    if (this.outcome) return this.outcome.results;
    throw new BatonError("NotFinished", `Wait for the child ${this.name} before reading its results`);
  }

  getResults(options: ExtractOptions & KeyOptions): Promise<unknown[]>;
  getResults(options?: ExtractOptions): Promise<Values>;
  async getResults(options: ExtractOptions & Partial<KeyOptions> = {}): Promise<Values> {
    checkOptions("getResults", options, EXTRACT_OPTIONS);
    checkReturnKeys(options);
    const { returnKeys, ...knobs } = options;
    let { results } = this;
    if (Object.values(knobs).some(Boolean)) {
      const body = JSON.stringify({ id: this.id, ...knobs });
      results = await this.#resultsOf(await this.#client.post<Outcome>("results", body));
    }
    return (
      returnKeys?.map((key) => (key === "*" ? results : Object.hasOwn(results, key) ? results[key] : null)) ?? results
    );
  }
}
