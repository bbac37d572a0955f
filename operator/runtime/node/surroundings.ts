import { readdirSync, rmSync } from "node:fs";
import { basename, dirname } from "node:path";
import type { Script } from "./script.ts";

/** Whether Baton made this working directory for the pod. Any other may hold what is not Baton's to remove. */
const isPrivate = (folder: string, { scratch, folder: code }: Script): boolean =>
  basename(folder).startsWith(".baton-") || folder === code || folder === `${dirname(scratch)}/work`;

/** The process as it was once the script had loaded, which each call starts from. */
export class Surroundings {
  readonly #variables = process.env;
  readonly #values = new Map(Object.entries(process.env));
  readonly #folder = process.cwd();
  readonly #entries: Set<string> | undefined;

  constructor(script: Script) {
    this.#entries = isPrivate(this.#folder, script) ? new Set(readdirSync(this.#folder)) : undefined;
  }

  restore(): void {
    const variables = this.#variables;
    process.env = variables;
    for (const name of Object.keys(variables)) if (!this.#values.has(name)) delete variables[name];
    for (const [name, value] of this.#values) if (variables[name] !== value) variables[name] = value;
    process.exitCode = undefined;
    process.chdir(this.#folder);
    for (const name of this.#entries ? readdirSync(this.#folder) : []) {
      if (!this.#entries?.has(name)) rmSync(`${this.#folder}/${name}`, { recursive: true, force: true });
    }
  }
}
