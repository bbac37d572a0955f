import { lstatSync, type Stats, statSync } from "node:fs";
import { extname, join } from "node:path";
import { type FileHandle, isFileName } from "../api/files.ts";
import type { FoundFiles } from "../runs/files/find.ts";
import { InputError } from "./exit.ts";

export interface Target {
  file: FileHandle;
  path: string;
}

function look(stat: typeof statSync, path: string): Stats | undefined {
  try {
    return stat(path, { throwIfNoEntry: false });
  } catch (error) {
    throw new InputError(`cannot write ${path}: ${(error as Error).message}`);
  }
}

/** The items of a fan-out often share one name. Then each gets its place in front, which also keeps their order. */
function namesInList(files: readonly FileHandle[]): string[] {
  const distinct = new Set(files.map(({ name }) => name.normalize().toLowerCase()));
  return files.map(({ name }, at) => {
    if (distinct.size === files.length) return name;
    const place = String(at).padStart(String(files.length - 1).length, "0");
    return [`${place}-${name}`, place + extname(name)].find(isFileName) ?? place;
  });
}

function refuseIfTaken({ file, path }: Target, force: boolean): void {
  const there = look(lstatSync, path);
  if (!there) return;
  if (there.isDirectory() || file.folder)
    throw new InputError(`${path} exists; folders are never replaced or merged, so remove it or name another path`);
  if (!there.isFile() && !there.isSymbolicLink())
    throw new InputError(`${path} is not a regular file; to write to standard output, give - as the path`);
  if (!force) throw new InputError(`${path} exists; add --force to replace it`);
}

/** Where each file goes, as with cp. It refuses them all if one place is taken. */
export function targetsFor({ files, isList }: FoundFiles, path: string, force: boolean): Target[] {
  const there = look(statSync, path);
  const goesInside = isList || path.endsWith("/") || there?.isDirectory();
  if (isList && there && !there.isDirectory())
    throw new InputError(`a list of files needs a folder, and ${path} is a file`);
  const names = namesInList(files);
  const targets = files.map((file, at) => ({ file, path: goesInside ? join(path, names[at] ?? "") : path }));
  for (const target of targets) refuseIfTaken(target, force);
  return targets;
}
