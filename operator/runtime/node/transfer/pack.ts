import { closeSync, lstatSync, openSync, readdirSync, readlinkSync, readSync } from "node:fs";
import { Header, Pax } from "tar/core/raw";
import { leadsOutside } from "./links.ts";
import { TransferError } from "./routes.ts";

export const BLOCK = 512;
const CHUNK_BYTES = 256 * 1024;
const EPOCH = new Date(0);
/** A header, and an extended one with the longest name and link that Linux allows. */
const MOST_HEADER_BYTES = 20 * BLOCK;

export interface Entry {
  /** From the folder, with `/` between the parts. */
  path: string;
  type: "File" | "Directory" | "SymbolicLink";
  size: number;
  mode: number;
  linkpath?: string;
}

export const paddingOf = (size: number): number => (BLOCK - (size % BLOCK)) % BLOCK;

function entryAt(root: string, path: string): Entry {
  const place = `${root}/${path}`;
  const found = lstatSync(place, { throwIfNoEntry: false });
  if (!found && path.includes("\ufffd")) throw new TransferError("FileUnsafe", `The name of ${place} is not UTF-8`);
  if (!found) throw new TransferError("FileCorrupt", `${place} vanished while its folder was being read`);
  if (found.isFile()) return { path, type: "File", size: found.size, mode: found.mode & 0o100 ? 0o755 : 0o644 };
  if (found.isDirectory()) return { path, type: "Directory", size: 0, mode: 0o755 };
  if (!found.isSymbolicLink()) throw new TransferError("FileUnsafe", `${place} is not a file, a folder or a link`);
  const linkpath = readlinkSync(place);
  if (!leadsOutside(root, path)) return { path, type: "SymbolicLink", size: 0, mode: 0o755, linkpath };
  const advice = "copy what it names into the folder, or make it relative";
  throw new TransferError("FileUnsafe", `The link ${place} leads outside its folder, to ${linkpath}: ${advice}`);
}

/** All that is in a folder, each folder before its content, in the order of the names' bytes. */
export function listFolder(root: string): Entry[] {
  const entries: Entry[] = [];
  function visit(prefix: string): void {
    for (const name of readdirSync(`${root}/${prefix}`, "buffer").sort(Buffer.compare)) {
      const entry = entryAt(root, prefix + name.toString());
      entries.push(entry);
      if (entry.type === "Directory") visit(`${entry.path}/`);
    }
  }
  visit("");
  return entries;
}

export const archiveSizeBound = (entries: readonly Entry[]): number =>
  entries.reduce((sum, { size }) => sum + MOST_HEADER_BYTES + size + BLOCK, 2 * BLOCK);

/** The blocks that go before an entry's content. They say nothing of time or owner, so equal folders give equal bytes. */
export function headerOf({ path, type, size, mode, linkpath }: Entry): Uint8Array {
  const fields = { path: type === "Directory" ? `${path}/` : path, size, linkpath };
  const block = new Uint8Array(BLOCK);
  const needsMore = new Header({ ...fields, type, mode, uid: 0, gid: 0, mtime: EPOCH }).encode(block);
  return needsMore ? Buffer.concat([new Pax(fields).encode(), block]) : block;
}

/** A tar archive of these entries. It reads synchronously, which for small files is several times as quick. */
export function* archiveOf(root: string, entries: readonly Entry[] = listFolder(root)): Generator<Buffer> {
  let chunk = Buffer.alloc(CHUNK_BYTES);
  let used = 0;
  function take(): Buffer {
    const full = chunk.subarray(0, used);
    [chunk, used] = [Buffer.alloc(CHUNK_BYTES), 0];
    return full;
  }
  for (const entry of entries) {
    const header = headerOf(entry);
    if (used + header.length > CHUNK_BYTES) yield take();
    chunk.set(header, used);
    used += header.length;
    if (entry.size === 0) continue;
    const file = openSync(`${root}/${entry.path}`, "r");
    try {
      let left = entry.size;
      while (left > 0) {
        if (used === CHUNK_BYTES) yield take();
        // One byte more than is expected shows a file that has grown.
        const count = readSync(file, chunk, used, Math.min(left + 1, CHUNK_BYTES - used), null);
        if (count === 0 || count > left) {
          throw new TransferError("FileCorrupt", `${root}/${entry.path} changed while it was being read`);
        }
        used += count;
        left -= count;
      }
    } finally {
      closeSync(file);
    }
    used += paddingOf(entry.size);
  }
  yield chunk.subarray(0, used);
  yield Buffer.alloc(2 * BLOCK);
}
