import { randomBytes } from "node:crypto";
import { accessSync, constants, statSync } from "node:fs";
import { basename, resolve } from "node:path";
import { type FileHandle, isFileHandle, isFileName } from "../api/files.ts";
import type { Json } from "../api/json.ts";
import type { Draft, Runnable } from "../api/resources.ts";
import type { Kube } from "../kube/port.ts";
import { filesOf } from "../runs/files/index.ts";
import { InputError } from "./exit.ts";

/** The paths that stand-ins stand for. Their ids are random, so that no manifest can have a file of this machine sent. */
const paths = new Map<string, string>();

function problemWith(path: string): string | undefined {
  try {
    const stats = statSync(path);
    if (!stats.isFile() && !stats.isDirectory()) return "is neither a file nor a folder";
    accessSync(path, constants.R_OK);
    return isFileName(basename(path)) ? undefined : "has no name to be stored under";
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    return code === "ENOENT" || code === "ENOTDIR" ? "does not exist" : `cannot be read: ${message}`;
  }
}

/** A handle for a path on this machine, with which the run can be checked before anything is uploaded. */
export function standIn(label: string, typed: string): FileHandle {
  const path = resolve(typed);
  const problem = typed === "" ? "is no path" : problemWith(path);
  if (problem) throw new InputError(`${label}: "${typed}" ${problem}`);
  const id = randomBytes(16).toString("hex");
  paths.set(id, path);
  return { $file: 1, id, name: basename(path), size: 0, sha256: "0".repeat(64) };
}

/** Uploads the paths among a run's arguments, and returns the run with their handles. */
export async function uploadArguments(kube: Kube, namespace: string, root: Draft<Runnable>): Promise<Draft<Runnable>> {
  if (paths.size === 0) return root;
  const uploaded = async (value: Json): Promise<Json> => {
    if (Array.isArray(value)) return Array.fromAsync(value.values().map(uploaded));
    const path = isFileHandle(value) && paths.get(value.id);
    return path ? { ...(await filesOf(kube, namespace).upload(path)) } : value;
  };
  const args = { ...root.spec.args };
  for (const [name, value] of Object.entries(args)) args[name] = await uploaded(value);
  return { ...root, spec: { ...root.spec, args } } as Draft<Runnable>;
}
