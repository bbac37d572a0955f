import { sha256 } from "../../api/names.ts";
import type { Requirements, Target } from "../front-end.ts";
import { cachedFolder, cachedText } from "./cache.ts";
import { describeTarget } from "./target.ts";

export interface Resolved {
  file: string;
  /** Of the lock and the target together. */
  hash: string;
  /** Installs them, unless that has been done. */
  folder(): Promise<string>;
}

/** There is no answer if the target needs no packages. */
export async function resolvePackages(
  requirements: Requirements,
  target: Target,
  say: (text: string) => void,
): Promise<Resolved | undefined> {
  const { file, inputs } = requirements;
  const where = describeTarget(target);
  const lock = await cachedText(`lock-${sha256(`${where}\n${inputs}`)}`, () => {
    say(`Resolving the packages of ${file} for ${where}`);
    return requirements.lock(target);
  });
  if (lock === "") return undefined;
  const hash = sha256(`${where}\n${lock}`);
  const folder = (): Promise<string> =>
    cachedFolder(`packages-${hash}`, (empty) => {
      say(`Installing the packages of ${file} for ${where}`);
      return requirements.install(lock, target, empty, say);
    });
  return { file, hash, folder };
}
