import { execFile } from "node:child_process";
import { mkdtemp, readFile, realpath, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, posix, sep } from "node:path";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { createSync, WriteEntry } from "tar";
import { glob } from "tinyglobby";
import { unpackBundle } from "../../jobs/bundle.ts";
import { JobError } from "../../jobs/errors.ts";
import { JOB_LIMITS, requireAtMost } from "../../jobs/limits.ts";
import { InputError } from "../exit.ts";
import { readZapp, ZAPP_FILE } from "./zapp.ts";

export interface Bundle {
  /** `NAME.zapp`. */
  fileName: string;
  content: Buffer;
}

const PACKAGES_FOLDER = "lib/python3/site-packages";
const NEVER_BUNDLED = ["**/__pycache__/**", "**/*.zapp"];

/** Files by path in the bundle, which stop being read as soon as they are too many bytes. */
class Contents {
  readonly files = new Map<string, Buffer>();
  #bytes = 0;

  async add(folder: string, pattern: string, under = ""): Promise<void> {
    const matched = await glob(pattern, { cwd: folder, ignore: NEVER_BUNDLED });
    if (matched.length === 0) throw new InputError(`${join(folder, ZAPP_FILE)}: no file matches ${pattern}`);
    const inside = join(await realpath(folder), sep);
    for (const path of matched.filter((each) => !this.files.has(posix.join(under, each)))) {
      const real = await realpath(join(folder, path));
      // An app from someone else must not be able to carry off the files of whoever deploys it.
      if (!real.startsWith(inside)) throw new InputError(`${path} leads outside the app's folder`);
      this.#bytes += (await stat(real)).size;
      requireAtMost(`the bundle, as far as ${path},`, this.#bytes, JOB_LIMITS.bundleBytes);
      this.files.set(posix.join(under, path), await readFile(real));
    }
  }
}

async function addPackages(contents: Contents, requirements: readonly string[]): Promise<void> {
  const target = await mkdtemp(join(tmpdir(), "baton-packages-"));
  // Only pure wheels: they suit any sandbox, and installing them runs none of their code here.
  const options = ["--target", target, "--only-binary=:all:", "--platform=any", "--no-compile", "--quiet"];
  try {
    await promisify(execFile)("python3", ["-m", "pip", "install", ...options, ...requirements], { cwd: target }).catch(
      (error) => Promise.reject(new InputError(`pip could not install the dependencies:\n${error.stderr || error}`)),
    );
    await contents.add(target, "**", PACKAGES_FOLDER);
  } finally {
    await rm(target, { recursive: true, force: true });
  }
}

/** A gzipped tar archive. The same files always give the same bytes. */
export function archive(files: ReadonlyMap<string, Buffer>): Buffer {
  const entries = [...files]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([path, content]) => new WriteEntry({ path, mode: 0o644, mtime: new Date(0) }, content));
  return gzipSync(Buffer.concat([...createSync({}, entries)]), { level: 9 });
}

/** Bundles the app in a folder, and refuses one that the gateway would. */
export async function packApp(folder: string): Promise<Bundle> {
  const { name, patterns, dependencies, generated } = await readZapp(folder);
  const contents = new Contents();
  try {
    for (const pattern of [ZAPP_FILE, ...patterns]) await contents.add(folder, pattern);
    if (dependencies.length > 0) await addPackages(contents, dependencies);
    for (const [path, text] of generated) contents.files.set(path, Buffer.from(text));
    const content = archive(contents.files);
    requireAtMost("the compressed bundle", content.length, JOB_LIMITS.objectBytes);
    await unpackBundle(content);
    return { fileName: `${name}.zapp`, content };
  } catch (error) {
    throw error instanceof JobError ? new InputError(error.message) : error;
  }
}
