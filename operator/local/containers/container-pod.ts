import { once } from "node:events";
import { posix } from "node:path";
import { LABEL } from "../../api/names.ts";
import type { Container, Pod } from "../../api/resources.ts";
import { CannotRun, InitFailed } from "../cannot-run.ts";
import type { ContainerProcess, OnOutput } from "../process.ts";
import { fetchInputs } from "../program-files.ts";
import { type Leavings, sourcesOf } from "../program-results.ts";
import type { PodPlace } from "../volumes.ts";
import { hasToken, type Surroundings, type Workload } from "../workload.ts";
import { EngineContainer } from "./container.ts";
import { makeSharedVolumes, ownerOf, planContainer } from "./create-options.ts";
import { type Engine, findEngine } from "./engine.ts";
import { provideImage } from "./image.ts";
import { passesStartupProbe, probedPort } from "./startup-probe.ts";

const TAIL_BYTES = 2048;
const DEFAULT_GRACE_SECONDS = 30;

const isSidecar = ({ restartPolicy }: Container): boolean => restartPolicy === "Always";

/** A script with init containers runs in its image too, since only a container can share their network and paths. */
export const needsEngine = ({ metadata, spec }: Pod): boolean =>
  metadata.labels?.[LABEL.role] === "container" || !spec.containers[0]?.command || Boolean(spec.initContainers?.length);

interface Started {
  container: EngineContainer;
  process: ContainerProcess;
  /** The end of its output. */
  tail(): string;
}

/** A pod whose containers run in Docker or Podman. */
export class ContainerPod implements Workload {
  readonly #at: PodPlace;
  readonly #around: Surroundings;
  readonly #engine: Engine;
  readonly #created: EngineContainer[] = [];
  readonly #sidecars: ContainerProcess[] = [];
  #volumes = new Map<string, string>();
  /** The first sidecar, whose network the later containers join. */
  #networkOwner: EngineContainer | undefined;
  #main: EngineContainer | undefined;
  /** Lines for the pod's log, which begins with the main container. */
  #say: ((line: string) => void) | undefined;
  readonly #unsaid: string[] = [];

  static async of(at: PodPlace, around: Surroundings): Promise<ContainerPod> {
    const engine = await findEngine().catch(({ message }: Error) => {
      const what = `the container image ${at.pod.spec.containers[0]?.image}`;
      throw new CannotRun("NeedsCluster", `${what} needs Docker, Podman or a cluster: ${message}`);
    });
    return new ContainerPod(at, around, engine);
  }

  constructor(at: PodPlace, around: Surroundings, engine: Engine) {
    this.#at = at;
    this.#around = around;
    this.#engine = engine;
  }

  get messageFile(): string | undefined {
    return this.#main?.plan.messageFile;
  }

  async prepare(): Promise<void> {
    const { initContainers = [], containers } = this.#at.pod.spec;
    this.#volumes = await makeSharedVolumes(this.#at);
    const main = containers[0] as Container;
    await fetchInputs(this.#at, this.#volumes, this.#around.stopping, ownerOf(this.#engine, this.#at.pod, main));
    for (const spec of initContainers) await (isSidecar(spec) ? this.#startSidecar(spec) : this.#runInit(spec));
    this.#main = await this.#create(main);
    for (const { path = "", list } of sourcesOf(this.#at.pod).filter(({ file, stdout }) => file && !stdout)) {
      await this.#main.makeFolder(posix.dirname(path));
      if (list) await this.#main.makeFolder(path);
    }
  }

  async start(onOutput: OnOutput): Promise<ContainerProcess> {
    this.#say = (line) => onOutput("stderr", Buffer.from(`${line}\n`));
    for (const line of this.#unsaid) this.#say(line);
    const running = await (this.#main as EngineContainer).start(onOutput);
    const exited = running.exited.finally(() => {
      this.#say = undefined;
    });
    return { ...running, exited };
  }

  get leavings(): Leavings | undefined {
    return this.#main;
  }

  /** As on a cluster, sidecars are stopped last to first, within the pod's grace period. */
  async release(): Promise<void> {
    const { terminationGracePeriodSeconds: grace = DEFAULT_GRACE_SECONDS } = this.#at.pod.spec;
    const overdue = AbortSignal.timeout(grace * 1000);
    const late = Promise.race([once(overdue, "abort"), this.#around.killed]);
    for (const sidecar of this.#sidecars.toReversed()) {
      sidecar.signal("SIGTERM");
      await Promise.race([sidecar.exited, late]);
    }
    for (const container of this.#created.toReversed()) await container.remove();
    // An engine that does not answer must not leave its client behind.
    for (const sidecar of this.#sidecars) sidecar.signal("SIGKILL");
  }

  /** Sidecars get a network apart, so that their ports clash with no one's. A pod with a token must reach the task API here. */
  #networkOf(spec: Container): string[] {
    if (this.#networkOwner) return [`--network=container:${this.#networkOwner.name}`];
    if (!isSidecar(spec) || hasToken(this.#at.pod)) return ["--network=host"];
    const ports = new Set(this.#at.pod.spec.initContainers?.flatMap((each) => probedPort(each) ?? []));
    return Array.from(ports, (port) => `--publish=127.0.0.1::${port}`);
  }

  async #create(spec: Container): Promise<EngineContainer> {
    const { stopping: signal, report, scratch } = this.#around;
    const plan = await planContainer(this.#engine, this.#at, this.#volumes, spec);
    const image = await provideImage(this.#engine, spec, { signal, report });
    const container = new EngineContainer(this.#engine, scratch, plan);
    this.#created.push(container);
    await container.create(image, this.#networkOf(spec));
    signal.throwIfAborted();
    return container;
  }

  async #startQuietly(spec: Container): Promise<Started> {
    const container = await this.#create(spec);
    let tail = Buffer.alloc(0);
    const process = await container.start((_stream, data) => {
      tail = Buffer.concat([tail, data]).subarray(-TAIL_BYTES);
    });
    return { container, process, tail: () => tail.toString().trim() || "it printed nothing" };
  }

  async #runInit(spec: Container): Promise<void> {
    const { stopping, killed } = this.#around;
    const { process, tail } = await this.#startQuietly(spec);
    const stop = (): void => {
      process.signal("SIGTERM");
      void killed.then(() => process.signal("SIGKILL"));
    };
    if (stopping.aborted) stop();
    stopping.addEventListener("abort", stop);
    const exitCode = await process.exited.finally(() => stopping.removeEventListener("abort", stop));
    if (exitCode !== 0) throw new InitFailed(spec.name, exitCode, tail());
  }

  async #startSidecar(spec: Container): Promise<void> {
    const { stopping } = this.#around;
    const { container, process, tail } = await this.#startQuietly(spec);
    this.#sidecars.push(process);
    if (!hasToken(this.#at.pod)) this.#networkOwner ??= container;
    await container.running(stopping);
    const inside = probedPort(spec);
    // Asking for the port fails if the sidecar has exited, which is reported below.
    const port = inside && this.#networkOwner ? await this.#networkOwner.publishedAt(inside).catch(() => 0) : inside;
    const passed = port !== 0 && (await passesStartupProbe(container, spec, port, stopping));
    const ended = process.exited.then((code) => `sidecar ${spec.name} exited with code ${code}: ${tail()}`);
    if (container.hasExited) throw new CannotRun("StartError", await ended);
    if (!passed) throw new CannotRun("StartError", `sidecar ${spec.name} did not pass its startupProbe: ${tail()}`);
    void ended.then((line) => (this.#say ? this.#say(line) : this.#unsaid.push(line)));
  }
}
