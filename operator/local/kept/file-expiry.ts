import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { durationMs } from "../../api/duration.ts";
import { FILE_ID } from "../../api/files.ts";
import { storeSettings } from "../../settings/store.ts";
import { runTag, runTagOfId } from "../../store/ids.ts";
import { hashOfName, Wanted } from "../../store/wanted.ts";
import { cacheFolder } from "./cache-folder.ts";
import { ifPresent, namesIn, removeFolder } from "./files.ts";
import { filesFolder, NamesFolder } from "./files-folder.ts";
import { RunFolder, runIds } from "./run-folder.ts";

/** A sweep may read every journal, which is too slow for every command. */
const SWEEP_INTERVAL = "10m";

const pathsIn = (folder: string): string[] => namesIn(folder).map((name) => join(folder, name));
const textOf = (path: string): string => ifPresent(() => readFileSync(path, "latin1")) ?? "";

/** The tags of the kept runs, and of those among them that a command has now. It throws if a run cannot be read. */
function keptRuns(folders: RunFolder[]): { all: Set<string>; live: Set<string> } {
  const tags = { all: new Set<string>(), live: new Set<string>() };
  for (const folder of folders) {
    const turn = folder.turn();
    const tag = runTag(folder.readRoot(turn).metadata.uid);
    tags.all.add(tag);
    if (turn.owner) tags.live.add(tag);
  }
  return tags;
}

/** Removes the local files that no kept run, cached result or name holds, by the rules of docs/store.md. */
export function removeUnheldFiles(state: string, now: number): void {
  const root = filesFolder(state);
  if (!existsSync(root)) return;
  const { grace, unusedCodeTtl } = storeSettings.parse({});
  const isOlder = (path: string, age: string): boolean =>
    (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? now) + durationMs(age) <= now;
  const stamp = join(root, ".swept");
  if (existsSync(stamp) && !isOlder(stamp, SWEEP_INTERVAL)) return;
  writeFileSync(stamp, "");
  const folders = runIds(state).map((id) => new RunFolder(state, id));
  const runs = keptRuns(folders);
  const journals = folders.map(({ journal }) => journal);
  const search = (wanted: Wanted, paths: Iterable<string>): Wanted => {
    for (const path of paths) if (!wanted.areAllSeen) wanted.lookIn(textOf(path));
    return wanted;
  };

  for (const name of namesIn(join(root, ".uploads"))) {
    const path = join(root, ".uploads", name);
    if (isOlder(path, grace) && !runs.live.has(runTagOfId(name.split(".")[1] ?? ""))) removeFolder(path);
  }

  const names = new NamesFolder(state);
  const idle = namesIn(names.path).filter((name) => isOlder(join(names.path, name), unusedCodeTtl));
  const unnamed = search(new Wanted(idle.map(hashOfName)), journals).unseen;
  for (const name of idle) if (unnamed.has(hashOfName(name))) names.remove(name);

  for (const namespace of namesIn(root).filter((name) => !name.startsWith("."))) {
    const pathOf = (id: string): string => join(root, namespace, id);
    const strays = namesIn(join(root, namespace)).filter(
      (id) => FILE_ID.test(id) && !runs.all.has(runTagOfId(id)) && isOlder(pathOf(id), grace),
    );
    const wanted = search(new Wanted(strays), [...pathsIn(names.path), ...pathsIn(cacheFolder(state)), ...journals]);
    for (const id of search(wanted, wanted.storedValues.values().map(pathOf)).unseen)
      rmSync(pathOf(id), { force: true });
  }
}
