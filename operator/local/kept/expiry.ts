import { statSync } from "node:fs";
import { join } from "node:path";
import { NEVER } from "../../api/duration.ts";
import { ANNOTATION } from "../../api/names.ts";
import type { Draft, Runnable } from "../../api/resources.ts";
import { expiryOf } from "../../engine/expiry.ts";
import { settingsSchema } from "../../settings/settings.ts";
import { CacheFolder } from "./cache-folder.ts";
import { removeUnheldFiles } from "./file-expiry.ts";
import { namesIn, removeFolder } from "./files.ts";
import { RunFolder, runIds, runsFolder } from "./run-folder.ts";

/** A hidden folder of this age was left by a command that was killed while it made or removed a run. */
const ABANDONED_MS = 3_600_000;

/** Moves a root's `ttl` to an annotation. The operator would act on it, and might delete results before they are shown. */
export function withDeferredTtl<T extends Draft<Runnable>>(root: T): T {
  const { ttl, ttlAfterFailure, ...spec } = root.spec;
  const annotations = { [ANNOTATION.localTtl]: JSON.stringify({ ttl, ttlAfterFailure }) };
  return { ...root, metadata: { ...root.metadata, annotations }, spec: { ...spec, ttl: NEVER } };
}

/** Undoes `withDeferredTtl`. */
export function withOwnTtl(root: Runnable): Runnable {
  const deferred = root.metadata.annotations?.[ANNOTATION.localTtl];
  return deferred ? { ...root, spec: { ...root.spec, ttl: undefined, ...JSON.parse(deferred) } } : root;
}

/** What cannot be read or removed is left for another time, or for the release that wrote it. */
function ifPossible(work: () => void): void {
  try {
    work();
  } catch {}
}

/** Removes the runs and cached results whose time is up, and then their files. */
export function removeExpired(state: string, now = Date.now()): void {
  const settings = settingsSchema.parse({});
  const removeRun = (folder: RunFolder): void => {
    const turn = folder.turn();
    if (turn.owner || now < expiryOf(withOwnTtl(folder.readRoot(turn)), settings)) return;
    folder.take(turn);
    folder.remove();
  };
  const removeAbandoned = (path: string): void => {
    if (statSync(path).mtimeMs + ABANDONED_MS < now) removeFolder(path);
  };
  ifPossible(() => {
    for (const id of runIds(state)) ifPossible(() => removeRun(new RunFolder(state, id)));
    for (const name of namesIn(runsFolder(state)).filter((each) => /^\.[-0-9a-f]{36}$/.test(each)))
      ifPossible(() => removeAbandoned(join(runsFolder(state), name)));
    new CacheFolder(state).removeExpired(now);
    removeUnheldFiles(state, now);
  });
}
