import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, readdir, readFile, rename, rm, stat, utimes, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { stateFolder } from "../../local/kept/state-folder.ts";

// Locks, installed packages and what clusters have answered, in `packages/1/` of the state folder. Any of it may be deleted.

const UNUSED_MS = 30 * 24 * 3600_000;

const cacheFolder = (): string => join(stateFolder(), "packages", "1");

async function removeUnused(): Promise<void> {
  for (const name of await readdir(cacheFolder())) {
    const path = join(cacheFolder(), name);
    const stats = await stat(path).catch(() => undefined);
    if (!stats || Date.now() - stats.mtimeMs < UNUSED_MS) continue;
    // A removal that is cut short must not leave half a folder under its name.
    const doomed = join(cacheFolder(), `.${randomUUID()}`);
    await rename(path, doomed).catch(() => {});
    await rm(doomed, { recursive: true, force: true });
  }
}

/** Makes an entry whole or not at all. Two commands may do so at once. */
async function create(path: string, fill: (draft: string) => Promise<void>): Promise<void> {
  await mkdir(cacheFolder(), { recursive: true, mode: 0o700 });
  await removeUnused();
  const draft = join(cacheFolder(), `.${randomUUID()}`);
  try {
    await fill(draft);
    await rename(draft, path).catch((error: unknown) => {
      if (!existsSync(path)) throw error;
    });
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

const markUsed = (path: string): Promise<boolean> =>
  utimes(path, new Date(), new Date()).then(
    () => true,
    () => false,
  );

/** With `maxAgeMs`, the text is made again that long after it was made, however often it is used. */
export async function cachedText(name: string, make: () => Promise<string>, maxAgeMs?: number): Promise<string> {
  const path = join(cacheFolder(), name);
  const isFresh =
    maxAgeMs === undefined
      ? await markUsed(path)
      : existsSync(path) && Date.now() - (await stat(path)).mtimeMs < maxAgeMs;
  if (isFresh) return readFile(path, "utf8");
  const text = await make();
  await create(path, (draft) => writeFile(draft, text));
  return text;
}

export async function cachedFolder(name: string, fill: (folder: string) => Promise<void>): Promise<string> {
  const path = join(cacheFolder(), name);
  if (await markUsed(path)) return path;
  await create(path, async (draft) => {
    await mkdir(draft);
    await fill(draft);
  });
  return path;
}
