import { closeSync, mkdirSync, openSync, symlinkSync, writeSync } from "node:fs";
import { Header, Pax } from "tar/core/raw";
import { leadsOutside } from "./links.ts";
import { BLOCK, paddingOf } from "./pack.ts";
import { TransferError } from "./routes.ts";

const LONGEST_EXTENDED_HEADER = 64 * 1024;
/** How the file system refuses an entry whose place is taken, or whose name it cannot hold. */
const BAD_PLACE = ["EEXIST", "ENOTDIR", "EISDIR", "ENAMETOOLONG"];

export function writeAll(file: number, bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length; ) at += writeSync(file, bytes, at);
}

const unsafe = (message: string): TransferError => new TransferError("FileUnsafe", `The archive ${message}`);

function placing<T>(name: string, make: () => T): T {
  try {
    return make();
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    throw BAD_PLACE.includes(code) ? unsafe(`has no place for ${JSON.stringify(name)} (${code})`) : error;
  }
}

/**
 * Writes a tar archive into an empty folder as its bytes come. Links are made last, so nothing is written through
 * one. After an error the folder must be removed.
 */
export class Unpacker {
  readonly #root: string;
  readonly #folders = new Set([""]);
  readonly #links: { name: string; target: string }[] = [];
  /** The header, or the body of an extended one, that is being gathered. */
  #pending = Buffer.alloc(BLOCK);
  #gathered = 0;
  #inExtendedHeader = false;
  #extended: Pax | undefined;
  #file: number | undefined;
  #content = 0;
  #padding = 0;
  #ended = false;

  constructor(root: string) {
    this.#root = root;
  }

  write(chunk: Uint8Array): void {
    let at = 0;
    while (at < chunk.length && !this.#ended) {
      const available = chunk.length - at;
      if (this.#file !== undefined) {
        const count = Math.min(this.#content, available);
        writeAll(this.#file, chunk.subarray(at, at + count));
        at += count;
        this.#content -= count;
        if (this.#content === 0) this.close();
      } else if (this.#padding > 0 && !this.#inExtendedHeader) {
        const count = Math.min(this.#padding, available);
        at += count;
        this.#padding -= count;
      } else {
        const count = Math.min(this.#pending.length - this.#gathered, available);
        this.#pending.set(chunk.subarray(at, at + count), this.#gathered);
        at += count;
        this.#gathered += count;
        if (this.#gathered === this.#pending.length) this.#readPending();
      }
    }
  }

  /** Makes the links, once the whole archive has been written. */
  finish(): void {
    if (!this.#ended) throw unsafe("ends too early");
    for (const { name, target } of this.#links) placing(name, () => symlinkSync(target, `${this.#root}/${name}`));
    const outward = this.#links.find(({ name }) => leadsOutside(this.#root, name));
    if (outward) throw unsafe(`has a link that leads outside: ${outward.name} to ${outward.target}`);
  }

  /** Lets go of the file that is being written. */
  close(): void {
    const file = this.#file;
    this.#file = undefined;
    if (file !== undefined) closeSync(file);
  }

  #readPending(): void {
    this.#gathered = 0;
    if (this.#inExtendedHeader) {
      try {
        this.#extended = Pax.parseBytes(this.#pending);
      } catch {
        throw unsafe("has an extended header that cannot be read");
      }
      this.#pending = Buffer.alloc(BLOCK);
      this.#inExtendedHeader = false;
      return;
    }
    const header = new Header(this.#pending);
    this.#ended = header.nullBlock;
    if (this.#ended) return;
    const { path = header.path, linkpath = header.linkpath, size = header.size } = this.#extended ?? {};
    this.#extended = undefined;
    if (!header.cksumValid || size === undefined) throw unsafe("has a header that cannot be read");
    this.#padding = paddingOf(size);
    if (header.type !== "ExtendedHeader") this.#place(header, path ?? "", linkpath ?? "", size);
    else if (size > LONGEST_EXTENDED_HEADER) throw unsafe(`has an extended header of ${size} bytes`);
    else if (size > 0) [this.#pending, this.#inExtendedHeader] = [Buffer.alloc(size), true];
  }

  #place({ type, mode = 0 }: Header, path: string, target: string, size: number): void {
    const parts = path.split("/").filter((part) => part !== "" && part !== ".");
    if (path.startsWith("/") || parts.includes("..")) throw unsafe(`has a name that leads outside: ${path}`);
    const name = parts.join("/");
    this.#makeFolder(type === "Directory" ? name : parts.slice(0, -1).join("/"));
    if (type === "File" || type === "OldFile") {
      this.#file = placing(path, () => openSync(`${this.#root}/${name}`, "wx", mode & 0o100 ? 0o755 : 0o644));
      this.#content = size;
      if (size === 0) this.close();
    } else if (type === "SymbolicLink" && target !== "" && size === 0) this.#links.push({ name, target });
    else if (type !== "Directory" || size > 0) throw unsafe(`holds ${path}, which is not a file, a folder or a link`);
  }

  #makeFolder(name: string): void {
    if (this.#folders.has(name)) return;
    placing(name, () => mkdirSync(`${this.#root}/${name}`, { recursive: true, mode: 0o755 }));
    this.#folders.add(name);
  }
}
