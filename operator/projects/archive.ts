import { gzipSync } from "fflate";
import { Header, Pax } from "tar";

const BLOCK = 512;
const EPOCH = new Date(0);

/** File systems differ on the executable bit, so the content decides. */
const isProgram = (bytes: Buffer): boolean => /^(#!|\x7fELF)/.test(bytes.toString("latin1", 0, 4));

function entry(path: string, bytes: Buffer): Uint8Array[] {
  const mode = isProgram(bytes) ? 0o755 : 0o644;
  const header = new Header({ path, type: "File", size: bytes.length, mode, uid: 0, gid: 0, mtime: EPOCH });
  const block = Buffer.alloc(BLOCK);
  const needsPax = header.encode(block);
  const padding = Buffer.alloc((BLOCK - (bytes.length % BLOCK)) % BLOCK);
  return [...(needsPax ? [new Pax({ path }).encode()] : []), block, bytes, padding];
}

/** A .tar.gz that depends only on the names and the contents. Node's own zlib gives other bytes on other processors. */
export function archive(files: ReadonlyMap<string, Buffer>): Buffer {
  const entries = [...files].sort(([a], [b]) => (a < b ? -1 : 1)).flatMap(([path, bytes]) => entry(path, bytes));
  return Buffer.from(gzipSync(Buffer.concat([...entries, Buffer.alloc(2 * BLOCK)]), { mtime: 0, level: 6 }));
}
