import { posix } from "node:path";
import { gunzipSync } from "node:zlib";
import { LRUCache } from "lru-cache";
import { formatCount } from "../api/limits.ts";
import { sha256 } from "../api/names.ts";
import { JobError } from "./errors.ts";
import { JOB_LIMITS } from "./limits.ts";

/** A bundle's files, by relative path. */
export type Files = ReadonlyMap<string, Buffer>;

export const JOB_FILES = ["boot/cluster.map", "boot/system.map"] as const;
export const ROUTES_FILE = "boot/routes.json";

const unpacked = new LRUCache<string, Files>({ max: 100, maxSize: 2 * JOB_LIMITS.bundleBytes });

const isGzip = (bytes: Buffer): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;
const isTar = (bytes: Buffer): boolean => /^ustar(\0| {2}\0)/.test(bytes.toString("latin1", 257, 265));
export const isArchive = (bytes: Buffer): boolean => isGzip(bytes) || isTar(bytes);

const invalid = (why: string): JobError => new JobError("InvalidJob", `the bundle ${why}`);

function inflate(archive: Buffer): Buffer {
  try {
    return isGzip(archive) ? gunzipSync(archive, { maxOutputLength: JOB_LIMITS.bundleBytes }) : archive;
  } catch (error) {
    if (!(error instanceof RangeError)) throw invalid(`is damaged: ${(error as Error).message}`);
    throw new JobError("TooLarge", `the bundle unpacks to more than ${formatCount(JOB_LIMITS.bundleBytes)} bytes`);
  }
}

interface Entry {
  path: string;
  type: string;
  chunks: Uint8Array[];
}

async function entriesOf(tar: Buffer): Promise<Entry[]> {
  if (!isTar(tar)) throw invalid("is not a tar archive");
  // Unlike the package's commands, its parser inflates nothing, so a second layer of gzip is no way past the limit.
  const parser = new (await import("tar")).Parser({ strict: true });
  const entries: Entry[] = [];
  parser.push(tar);
  parser.end();
  try {
    for (let event = parser.next(); event; event = parser.next()) {
      if (event.type === "entry") entries.push({ path: event.entry.path, type: event.entry.type, chunks: [] });
      if (event.type === "body") entries.at(-1)?.chunks.push(event.data);
    }
  } catch (error) {
    throw invalid(`is damaged: ${(error as Error).message}`);
  }
  return entries;
}

function filesOf(entries: readonly Entry[]): Files {
  const files = new Map<string, Buffer>();
  for (const { path, type, chunks } of entries) {
    if (type === "Directory") continue;
    const shown = JSON.stringify(path.slice(0, 200));
    if (type !== "File" && type !== "OldFile")
      throw invalid(`may hold only files and folders, and ${shown} is a ${type}`);
    const name = posix.normalize(path);
    if (path.startsWith("/") || path.split("/").includes("..") || name === "." || path.includes("\0")) {
      throw invalid(`has the path ${shown}, which leads outside it`);
    }
    if (Buffer.byteLength(name) >= JOB_LIMITS.nameBytes) throw invalid(`has a path that is too long: ${shown}`);
    files.set(name, Buffer.concat(chunks));
  }
  if (files.size > JOB_LIMITS.bundleFiles) {
    throw new JobError("TooLarge", `the bundle has more than ${formatCount(JOB_LIMITS.bundleFiles)} files`);
  }
  for (const name of files.keys()) {
    for (let folder = posix.dirname(name); folder !== "."; folder = posix.dirname(folder)) {
      if (files.has(folder)) throw invalid(`has ${JSON.stringify(folder)} as both a file and a folder`);
    }
  }
  return files;
}

/** Reads a tar archive, gzipped or not, in memory. The result is shared: do not change it. */
export async function unpackBundle(archive: Buffer): Promise<Files> {
  const key = sha256(archive);
  const known = unpacked.get(key);
  if (known) return known;
  const tar = inflate(archive);
  const files = filesOf(await entriesOf(tar));
  unpacked.set(key, files, { size: tar.length });
  return files;
}
