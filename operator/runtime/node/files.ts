// Built as files.cjs, which only a call that may use the store carries.
import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import pLimit from "p-limit";
import { type FileHandle, isAddress, isFileHandle } from "../../api/files.ts";
import type { Values } from "./baton.d.ts";
import type { CallFile, CallInputs } from "./call.ts";
import { BatonError } from "./errors.ts";
import { fileArguments } from "./file-arguments.ts";
import { FileCopies } from "./file-copies.ts";
import { isRecord } from "./steps.ts";
import { download, type FileRoutes, taskApiRoutes, upload } from "./transfer/index.ts";

const SMALL_BYTES = 4 * 2 ** 20;
const SMALL_AT_ONCE = 8;

type Declared = NonNullable<CallFile["files"]>;

/** Changes each file of a value: itself, or the items of lists, which a fan-out may nest and leave `null` in. */
async function eachFile(value: unknown, change: (file: unknown) => Promise<unknown>): Promise<unknown> {
  if (Array.isArray(value)) return Promise.all(value.map((item) => eachFile(item, change)));
  return value === null || value === undefined ? value : change(value);
}

function pathOf(value: unknown, name: string): string {
  if (value instanceof URL && value.protocol === "file:") return resolve(fileURLToPath(value));
  if (typeof value === "string" && value !== "" && !value.includes("\0")) return resolve(value);
  throw new TypeError(`${name} is a file, so it must be a path, but it is ${inspect(value).slice(0, 200)}`);
}

/** Turns one call's handles into paths, and its paths into handles. */
export class CallFiles {
  readonly #call: CallFile;
  readonly #declared: Declared;
  readonly #routes: FileRoutes;
  readonly #copies = new FileCopies();
  /** Large transfers take turns, which keeps memory flat. */
  readonly #lanes = { small: pLimit(SMALL_AT_ONCE), large: pLimit(1) };
  /** The script may change its environment and its working directory. */
  readonly #parent = resolve(process.env.BATON_FILES ?? tmpdir());
  readonly #stop = new AbortController();
  readonly #options = {
    patienceMs: Number(process.env.BATON_STORE_SECONDS) * 1000 || undefined,
    signal: this.#stop.signal,
  };
  /** The copy of each file argument, which the next item of a batch can use if it has not been changed. */
  readonly #arguments = new Map<string, { text: string; value: unknown }>();
  #root: string | undefined;
  #folders = 0;

  constructor({ call, token }: CallInputs, declared: Declared) {
    this.#call = call;
    this.#declared = declared;
    this.#routes = taskApiRoutes(declared.api, token);
  }

  /** Stops its transfers, and removes what it has downloaded. */
  close(): void {
    this.#stop.abort();
    if (this.#root) rmSync(this.#root, { recursive: true, force: true });
  }

  #newFolder(): string {
    this.#stop.signal.throwIfAborted();
    this.#root ??= realpathSync(mkdtempSync(`${this.#parent}/.baton-`));
    const folder = `${this.#root}/${this.#folders++}`;
    mkdirSync(folder);
    return folder;
  }

  fetch(file: FileHandle, path: string): Promise<void> {
    return this.#lanes[file.size < SMALL_BYTES ? "small" : "large"](() =>
      download(this.#routes, file, path, this.#options),
    );
  }

  async fetchPackages({ platform, file }: NonNullable<CallFile["packages"]>, path: string): Promise<void> {
    const [os, arch, libc = "glibc"] = platform.split("/");
    const here = `${process.platform}/${process.arch === "x64" ? "amd64" : process.arch}`;
    const isMusl = existsSync("/etc/alpine-release");
    if (`${os}/${arch}` === here && (libc === "musl") === isMusl) return this.fetch(file, path);
    const message = `The packages were installed for ${platform}, and this pod is ${here}${isMusl ? "/musl" : ""}`;
    throw new BatonError(
      "PackagesMismatch",
      `${message}. Submit again with that as --pod-platform, or set pod.nodeSelector`,
    );
  }

  /** Downloads a handle, or a list of them, and gives the paths. */
  pathsOf(value: unknown): Promise<unknown> {
    return eachFile(value, async (file) => {
      if (!isFileHandle(file))
        throw new BatonError("FileMissing", `${inspect(file).slice(0, 200)} is not a file's handle`);
      const path = `${this.#newFolder()}/${file.name}`;
      await this.fetch(file, path);
      await this.#copies.downloaded(path, file);
      return path;
    });
  }

  /** These values, with paths for those named. */
  async withPaths(values: Values, names: readonly string[] = []): Promise<Values> {
    const present = names.filter((name) => Object.hasOwn(values, name));
    const paths = await Promise.all(present.map(async (name) => [name, await this.pathsOf(values[name])]));
    return { ...values, ...Object.fromEntries(paths) };
  }

  async argumentsOf(args: Values): Promise<Values> {
    const given = Object.keys(this.#declared.params).filter((name) => Object.hasOwn(args, name));
    const paths = await Promise.all(given.map(async (name) => [name, await this.#argument(name, args[name])]));
    return { ...args, ...Object.fromEntries(paths) };
  }

  async #argument(name: string, handles: unknown): Promise<unknown> {
    const [text, earlier] = [JSON.stringify(handles), this.#arguments.get(name)];
    const paths = [earlier?.value].flat(Number.POSITIVE_INFINITY).filter((path) => typeof path === "string");
    if (earlier?.text !== text || !paths.every((path) => this.#copies.isUnchanged(path))) {
      for (const path of paths) rmSync(dirname(path), { recursive: true, force: true });
      this.#arguments.set(name, { text, value: await this.pathsOf(handles) });
    }
    return structuredClone(this.#arguments.get(name)?.value);
  }

  /** What the script returned, with its files uploaded. One that is not there is left out, for the operator to judge. */
  async resultsOf(returned: unknown): Promise<unknown> {
    const declared = Object.entries(this.#declared.results);
    const [only, ...others] = this.#call.returns.filter((name) => name !== "*");
    const isBare = returned !== undefined && (!isRecord(returned) || isFileHandle(returned));
    if (declared.length === 0 || (isBare && (only === undefined || others.length > 0))) return returned;
    const results: Values = isBare ? { [only as string]: returned } : { ...(returned as Values) };
    const storing = declared.map(async ([name, { list }]) => {
      const value = results[name];
      const isAbsent = typeof value === "string" && !list && !existsSync(value);
      if (isAbsent) console.error(`baton: the result ${name} is left out: there is no file at ${resolve(value)}`);
      if (isAbsent || value === undefined) delete results[name];
      else
        results[name] = await eachFile(value, (file) => this.#handleOf(file, `The result ${name}`, "InvalidResults"));
    });
    await Promise.all(storing);
    return results;
  }

  /** Replaces the paths that a request gives to file params by handles. There is no promise if it has no such param. */
  storeArguments(steps: unknown[], inject: Values | undefined): Promise<unknown> | undefined {
    const { services = {}, params } = this.#declared;
    const paramsOf = (service: string): string[] => {
      if (service === "$orig") return [...Object.keys(params), ...paramsOf(this.#call.service)];
      return Object.hasOwn(services, service) ? (services[service] ?? []) : [];
    };
    const storing = fileArguments(steps, inject, paramsOf).map(async ({ holder, key, name, inStep }) => {
      const written = holder[key];
      const isEscaped = inStep && typeof written === "string" && written.startsWith("@");
      if (isEscaped && !written.startsWith("@@")) return;
      holder[key] = await eachFile(isEscaped ? written.slice(1) : written, async (file) => {
        if (isAddress(file)) return file;
        const isUrl = typeof file === "string" && file.startsWith("file://");
        return this.#handleOf(isUrl ? new URL(file) : file, `The argument ${name}`, "FileMissing");
      });
    });
    return storing.length > 0 ? Promise.all(storing) : undefined;
  }

  async #handleOf(value: unknown, name: string, ifMissing: string): Promise<FileHandle> {
    if (isFileHandle(value)) return value;
    const path = pathOf(value, name);
    if (!existsSync(path)) throw new BatonError(ifMissing, `${name} is a file, and there is none at ${path}`);
    const found = statSync(path);
    const lane = this.#lanes[found.isFile() && found.size < SMALL_BYTES ? "small" : "large"];
    return this.#copies.handleOf(path, () => lane(() => upload(this.#routes, path, this.#options)));
  }
}
