import { lstatSync, readdirSync, statSync } from "node:fs";
import { setTimeout as pause } from "node:timers/promises";
import type { FileHandle } from "../../api/files.ts";

/** File times follow the kernel's tick, so a write within this of the last may not move them. */
const TICK_MS = 11;
const SECOND_NS = 1_000_000_000n;

/** When a file, or anything in a folder, last changed. No program can set this time. */
function changeTimeOf(path: string, found = statSync(path, { bigint: true })): bigint {
  let latest = found.ctimeNs;
  for (const name of found.isDirectory() ? readdirSync(path) : []) {
    const inner = lstatSync(`${path}/${name}`, { bigint: true, throwIfNoEntry: false });
    const time = inner ? changeTimeOf(`${path}/${name}`, inner) : 0n;
    if (time > latest) latest = time;
  }
  return latest;
}

async function letTickPass(time: bigint): Promise<void> {
  const left = Number(time / 1_000_000n) + TICK_MS - Date.now();
  if (left > 0) await pause(Math.min(left, TICK_MS));
}

/** Which paths hold what the store already has, so that passing a file on does not upload it again. */
export class FileCopies {
  readonly #known = new Map<string, { version: string; file: Promise<FileHandle> }>();

  /** A download ends with a rename, which is its latest change. */
  async downloaded(path: string, file: FileHandle): Promise<void> {
    const { ino, ctimeNs } = statSync(path, { bigint: true });
    this.#remember(path, ino, ctimeNs, Promise.resolve(file));
    await letTickPass(ctimeNs);
  }

  isUnchanged(path: string): boolean {
    const found = statSync(path, { bigint: true, throwIfNoEntry: false });
    return found !== undefined && this.#known.get(path)?.version === `${found.ino} ${changeTimeOf(path, found)}`;
  }

  /** The handle of what is at `path` now, from `upload` unless it is known. */
  handleOf(path: string, upload: () => Promise<FileHandle>): Promise<FileHandle> {
    const found = statSync(path, { bigint: true });
    const time = changeTimeOf(path, found);
    const known = this.#known.get(path);
    if (known?.version === `${found.ino} ${time}`) return known.file;
    const file = letTickPass(time).then(upload);
    this.#remember(path, found.ino, time, file);
    file.catch(() => this.#known.delete(path));
    return file;
  }

  #remember(path: string, inode: bigint, time: bigint, file: Promise<FileHandle>): void {
    // A file system that counts whole seconds would hide a change.
    if (time % SECOND_NS !== 0n) this.#known.set(path, { version: `${inode} ${time}`, file });
  }
}
