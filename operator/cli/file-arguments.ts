import { randomBytes } from "node:crypto";
import { accessSync, constants, statSync } from "node:fs";
import { basename, resolve } from "node:path";
import { type FileHandle, isAddress, isFileHandle, isFileName } from "../api/files.ts";
import type { Json, JsonObject } from "../api/json.ts";
import { LABEL } from "../api/names.ts";
import type { Draft, Runnable } from "../api/resources.ts";
import type { Kube } from "../kube/port.ts";
import { describeFiles } from "../runs/files/describe.ts";
import { closeFiles, type Files, filesOf } from "../runs/files/index.ts";
import { InputError } from "./exit.ts";
import { note } from "./output.ts";
import { oneLine } from "./text.ts";
import { attended } from "./transfers.ts";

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
function standIn(label: string, typed: string): FileHandle {
  const path = resolve(typed);
  const problem = typed === "" ? "is no path" : problemWith(path);
  if (problem) throw new InputError(`${label}: "${typed}" ${problem}`);
  const id = randomBytes(16).toString("hex");
  paths.set(id, path);
  return { $file: 1, id, name: basename(path), size: 0, sha256: "0".repeat(64) };
}

/** What typed text stands for as a file or a list of files. Addresses and handles stay as they are. */
export function asFiles(label: string, value: Json): Json {
  if (Array.isArray(value)) return value.map((item, at) => asFiles(`item ${at + 1} of ${label}`, item));
  if (typeof value !== "string" || isAddress(value)) return value;
  if (/^[a-z][a-z0-9+.-]*:\/\//i.test(value))
    throw new InputError(`${label}: "${value}" is neither a path nor an s3:// or https:// address`);
  return { ...standIn(label, value) };
}

/** Uploads the paths among typed values, and returns the values with their handles. */
export async function uploadValues(store: Files, values: JsonObject): Promise<JsonObject> {
  const args = { ...values };
  for (const [name, value] of Object.entries(args)) {
    const files: FileHandle[] = [];
    const uploaded = async (item: Json): Promise<Json> => {
      if (Array.isArray(item)) return Array.fromAsync(item, uploaded);
      const path = isFileHandle(item) && paths.get(item.id);
      if (!path) return item;
      const file = await attended(`Uploading ${basename(path)}`, (options) => store.upload(path, options));
      files.push(file);
      return { ...file };
    };
    args[name] = await uploaded(value);
    if (files.length > 0) note(oneLine(`Uploaded ${describeFiles(files)}`));
  }
  return args;
}

export async function uploadArguments(kube: Kube, namespace: string, root: Draft<Runnable>): Promise<Draft<Runnable>> {
  const store = filesOf(kube, namespace, root.metadata.labels?.[LABEL.instance]);
  const args = root.spec.args && (await uploadValues(store, root.spec.args));
  // The relay is not needed while the run works.
  await closeFiles(kube);
  return { ...root, spec: { ...root.spec, args } } as Draft<Runnable>;
}
