import { parseJson } from "../../api/json.ts";
import type { Library, Runnable } from "../../api/resources.ts";
import { withOwnTtl } from "./expiry.ts";
import { splitKey } from "./journal.ts";
import { RunFolder } from "./run-folder.ts";

/** A kept run's root, with the `ttl` that its author gave it, and the Libraries that were kept with it. */
export function readForResubmit(state: string, id: string): { root: Runnable; libraries: Map<string, Library> } {
  const folder = new RunFolder(state, id);
  const turn = folder.turn();
  const libraries = new Map<string, Library>();
  for (const [key, text] of folder.read(turn)) {
    const [kind, name] = splitKey(key);
    if (kind === "Library") libraries.set(name, parseJson(text) as unknown as Library);
  }
  return { root: withOwnTtl(folder.readRoot(turn)), libraries };
}

/** Throws RunInUse while a command has the run. Its files go with a later sweep, unless something else holds them. */
export function removeKeptRun(state: string, id: string): void {
  const folder = new RunFolder(state, id);
  folder.take(folder.turn());
  folder.remove();
}
