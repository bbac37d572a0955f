import type { Cause, Child, ExtractOptions, KeyOptions, Values } from "./baton.d.ts";
import type { Client } from "./client.ts";
import { BatonError, checkOptions } from "./errors.ts";

/** How a child ended, as the task API tells it. */
export interface Outcome {
  id: string;
  phase: Child["phase"];
  error?: string;
  cause?: Cause;
  results: Values;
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

  constructor(client: Client, { id, name }: { id: string; name: string }) {
    this.#client = client;
    this.id = id;
    this.name = name;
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
      ({ results } = await this.#client.post<Outcome>("results", JSON.stringify({ id: this.id, ...knobs })));
    }
    return (
      returnKeys?.map((key) => (key === "*" ? results : Object.hasOwn(results, key) ? results[key] : null)) ?? results
    );
  }
}
