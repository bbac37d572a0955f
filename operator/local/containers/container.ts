import { randomBytes } from "node:crypto";
import { chmod, lstat, mkdir, mkdtemp, readFile } from "node:fs/promises";
import { join, posix } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type ContainerProcess, type OnOutput, startProcess } from "../process.ts";
import { type Leavings, MAX_RESULT_BYTES, type ReadFile } from "../program-results.ts";
import type { Scratch } from "../scratch.ts";
import type { ContainerPlan } from "./create-options.ts";
import type { Engine } from "./engine.ts";

const POLL_MS = 100;
/** What Podman and Docker say of a path that a container does not have. */
const NO_SUCH_FILE =
  /could not be found on container|Could not find the file|No such container:path|daemon: no such file/i;

/** One container in the engine, from its creation to its removal. */
export class EngineContainer implements Leavings {
  readonly name = `baton-${randomBytes(8).toString("hex")}`;
  readonly plan: ContainerPlan;
  readonly #engine: Engine;
  readonly #scratch: Scratch;
  #forget: (() => void) | undefined;
  #hasExited = false;

  constructor(engine: Engine, scratch: Scratch, plan: ContainerPlan) {
    this.#engine = engine;
    this.#scratch = scratch;
    this.plan = plan;
  }

  get hasExited(): boolean {
    return this.#hasExited;
  }

  /** Whatever comes of it, `remove` must follow. */
  async create(image: string, network: string[]): Promise<void> {
    const { options, args, folder, bareWorkingDir } = this.plan;
    const engine = this.#engine;
    this.#forget = this.#scratch.trackContainer(engine.program, this.name);
    const own = [`--name=${this.name}`, "--pull=never", "--stop-timeout=0", "--log-driver=none", "--no-healthcheck"];
    const create = (init: string[]): Promise<string> =>
      engine.run(["create", ...own, ...init, ...network, ...options, "--", image, ...args]);
    // As in Baton's pods, the program is not process 1, which would ignore SIGTERM. Podman's init is a package apart.
    await create(["--init"]).catch((error: Error) => {
      if (!/container-init binary|catatonit/.test(error.message)) throw error;
      return create([]);
    });
    if (engine.isPodman && bareWorkingDir) {
      // Kubernetes and Docker make a missing working directory, and Podman does not.
      await mkdir(join(folder, "empty"));
      await engine.run(["cp", `${folder}/empty/.`, `${this.name}:${bareWorkingDir}`]);
    }
  }

  async start(onOutput: OnOutput): Promise<ContainerProcess> {
    const { folder, options } = this.plan;
    const stdin = options.includes("--interactive");
    const argv = [this.#engine.program, "start", "--attach", ...(stdin ? ["--interactive"] : []), this.name];
    const launch = { argv, env: process.env as Record<string, string>, cwd: process.cwd(), stdin };
    const client = await startProcess(launch, { folder, scratch: this.#scratch }, onOutput);
    const exited = client.exited.finally(() => {
      this.#hasExited = true;
    });
    const signal = async (name: "SIGTERM" | "SIGKILL"): Promise<void> => {
      if (name === "SIGKILL") return this.remove().then(() => client.signal(name));
      // The engine refuses until the container has started.
      while (!this.#hasExited && !(await this.#engine.succeeds(["kill", "--signal=TERM", this.name])))
        await sleep(POLL_MS);
    };
    return { write: client.write, signal: (name) => void signal(name), exited };
  }

  /** Resolves once it runs, or has exited. */
  async running(signal: AbortSignal): Promise<void> {
    while (!this.#hasExited && (await this.#inspect(".State.Running")) !== "true")
      await sleep(POLL_MS, undefined, { signal });
  }

  succeeds(command: string[], signal: AbortSignal): Promise<boolean> {
    return this.#engine.succeeds(["exec", this.name, ...command], signal);
  }

  /** The port of this machine's loopback at which a port of the container was published. */
  async publishedAt(port: number): Promise<number> {
    return Number(/:(\d+)$/m.exec(await this.#engine.run(["port", this.name, `${port}/tcp`]))?.[1]);
  }

  async #absolute(path: string): Promise<string> {
    return posix.resolve("/", posix.isAbsolute(path) ? "" : await this.#inspect(".Config.WorkingDir"), path);
  }

  /** Makes a folder that the container's user can write in, unless it is there. */
  async makeFolder(written: string): Promise<void> {
    const path = await this.#absolute(written);
    if (this.plan.mounts.some(({ containerPath }) => containerPath === path) || path === "/") return;
    const empty = await mkdtemp(join(this.plan.folder, "empty"));
    await chmod(empty, 0o777);
    // If this fails, so will the program, in its own words.
    await this.#engine.succeeds(["cp", `${empty}/.`, `${this.name}:${path}`]);
  }

  async locate(written: string): Promise<string | undefined> {
    const path = await this.#absolute(written);
    // Podman cannot copy a file that is mounted by itself.
    return this.plan.mounts.find(({ containerPath }) => containerPath === path)?.hostPath ?? this.#copyOut(path);
  }

  readonly read: ReadFile = async (written) => {
    const file = await this.locate(written);
    if (!file) return undefined;
    const found = await lstat(file);
    if (!found.isFile()) throw new Error(`${written} is not a plain file`);
    return found.size > MAX_RESULT_BYTES ? { size: found.size } : readFile(file);
  };

  /** If the engine refuses, the container stays on the list of those to remove at the end. */
  async remove(): Promise<void> {
    if (this.#forget && (await this.#engine.succeeds(["rm", "--force", "--volumes", this.name]))) {
      this.#forget?.();
      this.#forget = undefined;
    }
  }

  /** Through the engine even from a volume, so that a link is followed inside the container and not on this machine. */
  async #copyOut(path: string): Promise<string | undefined> {
    const copy = join(await mkdtemp(join(this.plan.folder, "result")), "file");
    const follow = this.#engine.isPodman ? [] : ["--follow-link"];
    try {
      await this.#engine.run(["cp", ...follow, `${this.name}:${path}`, copy]);
      return copy;
    } catch (error) {
      if (NO_SUCH_FILE.test((error as Error).message)) return undefined;
      throw error;
    }
  }

  async #inspect(field: string): Promise<string> {
    return (await this.#engine.run(["container", "inspect", "--format", `{{${field}}}`, this.name])).replace(/\n$/, "");
  }
}
