import { mkdirSync, readFileSync, rmSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { ANNOTATION } from "../../api/names.ts";
import type { ConfigMap } from "../../api/resources.ts";
import type { Entry } from "../storage.ts";
import { namesIn, replaceFile } from "./files.ts";

const NAME = /^baton-cache-\w+$/;
/** A file has the time at which it was written until that is changed to its expiry. */
const SETTLING_MS = 60_000;

export const cacheFolder = (state: string): string => join(state, "cache", "1");

export const isCacheEntry = (kind: string, name: string): boolean => kind === "ConfigMap" && NAME.test(name);

/** The result cache that local runs share: a file for each ConfigMap, whose modification time is its expiry. */
export class CacheFolder {
  readonly #path: string;

  constructor(state: string) {
    this.#path = cacheFolder(state);
  }

  /** An entry that cannot be read is a miss. */
  read(name: string): ConfigMap | undefined {
    try {
      const entry: ConfigMap = JSON.parse(readFileSync(join(this.#path, name), "utf8"));
      return entry.metadata.name === name ? entry : undefined;
    } catch {
      return undefined;
    }
  }

  write({ metadata, text }: Entry): void {
    const file = join(this.#path, metadata.name);
    mkdirSync(this.#path, { recursive: true, mode: 0o700 });
    replaceFile(file, text);
    utimesSync(file, new Date(), new Date(metadata.annotations?.[ANNOTATION.expiresAt] ?? 0));
  }

  removeExpired(now: number): void {
    for (const file of namesIn(this.#path).map((name) => join(this.#path, name))) {
      const expiresAt = statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? now;
      if (expiresAt + SETTLING_MS < now) rmSync(file, { force: true });
    }
  }
}
