import { timestamp } from "../../../operator/api/duration.ts";
import { ANNOTATION, logTailName, sha256 } from "../../../operator/api/names.ts";
import { ownerOf } from "../../../operator/api/resources.ts";
import { ApiError } from "../../../operator/kube/port.ts";
import { Channel } from "../../../operator/local/channel.ts";
import { framePrefix } from "../../../operator/pods/frames.ts";
import { intercepted, namespace, rig } from "../controllers/rig.ts";

export const script = { script: { language: "sh", source: "true" } };

/** One pod's container, which a test drives by hand. Its streams and its log behave as the kubelet's do. */
class Container {
  /** The length of each call that was written to it, whether or not it arrived. */
  readonly sends = [];
  readonly streams = new Set();
  readonly followers = new Set();
  attaches = 0;
  logReads = 0;
  hasCall = false;
  log = "";
  /** What becomes of a call: it arrives, vanishes in an open stream, or is refused after the runtime's greeting. */
  input = "arrives";
  acknowledges = true;
  servesLog = true;
  #isRunning = false;

  constructor({ kube, clock }, pod) {
    Object.assign(this, { kube, clock, pod, name: pod.metadata.name });
    this.prefix = framePrefix(ownerOf(pod).uid, Number(pod.metadata.annotations[ANNOTATION.attempt]));
  }

  report(phase, state, more = {}) {
    this.kube.reportPod(this.pod, { phase, containerStatuses: [{ name: "main", state }], ...more }, "node");
  }

  start({ reported = true } = {}) {
    this.#isRunning = true;
    const startedAt = timestamp(this.clock.now());
    this.report(reported ? "Running" : "Pending", reported ? { running: { startedAt } } : { waiting: {} });
  }

  receive() {
    if (!this.hasCall && this.acknowledges) this.print(`${this.prefix} received\n`);
    this.hasCall = true;
  }

  print(text, { attached = true } = {}) {
    this.log += text;
    const bytes = Buffer.from(text);
    for (let from = 0; from < bytes.length; from += 32_768) {
      const data = bytes.subarray(from, from + 32_768);
      for (const follower of this.followers) follower.push(data);
      for (const stream of attached ? this.streams : []) stream.push({ stream: "stdout", data });
    }
  }

  frame(value) {
    const payload = JSON.stringify({ value });
    return `\n${this.prefix} result 0 ${btoa(payload)}\n${this.prefix} result end 1 ${sha256(payload)}\n`;
  }

  /** Followers go on in the new file, and everyone else gets only that. */
  rotate() {
    this.log = "";
  }

  dropStreams() {
    for (const open of [this.streams, this.followers]) {
      for (const stream of open) stream.end();
      open.clear();
    }
  }

  exit(exitCode = 0) {
    this.#isRunning = false;
    this.dropStreams();
    this.report(exitCode === 0 ? "Succeeded" : "Failed", { terminated: { exitCode } });
  }

  succeed(value = {}) {
    this.print(this.frame(value));
    this.exit();
  }

  async attach() {
    this.attaches++;
    if (this.input === "forbidden") throw new ApiError(403, "Forbidden", "nobody attaches here");
    if (!this.#isRunning) throw new ApiError(500, "InternalError", "container main not found");
    const channel = new Channel();
    const close = () => this.streams.delete(channel) && channel.end();
    const isRefused = this.input === "refused";
    this.streams.add(channel);
    async function* output() {
      yield* channel;
      if (isRefused) throw new ApiError(500, "InternalError", "error attaching to container: not supported");
    }
    const write = async (line) => {
      this.sends.push(line.length);
      if (isRefused) close();
      else if (this.input === "arrives") this.receive();
      else if (this.input === "stalls") await new Promise(() => {});
    };
    return { output: output(), write, close };
  }

  async *logs({ follow, signal }) {
    this.logReads++;
    if (!this.servesLog) throw new ApiError(500, "InternalError", "the node is down");
    const channel = new Channel();
    channel.push(Buffer.from(this.log));
    if (follow && this.#isRunning) this.followers.add(channel);
    else channel.end();
    signal?.addEventListener("abort", () => this.followers.delete(channel) && channel.end());
    yield* channel;
  }
}

/** Real operators on virtual time, and a node whose containers do only what the test tells them. */
export function stage(settings = {}) {
  const world = rig(settings);
  const { kube, pass, create, get, list } = world;
  const containers = new Map();
  const of = (pod) => {
    if (!containers.has(pod.metadata.uid)) containers.set(pod.metadata.uid, new Container(world, pod));
    return containers.get(pod.metadata.uid);
  };
  kube.node = { attach: (pod) => of(pod).attach(), logs: (pod, options) => of(pod).logs(options) };
  // The API server in memory has no field selectors, and the only Events here are the ones that the selector asks for.
  const connection = intercepted(kube, (method, kind, options) =>
    method === "watch" && kind === "Event" ? kube.watch(kind, { ...options, fieldSelector: undefined }) : undefined,
  );
  let leader = world.start("0", connection);
  let leaders = 0;

  const self = {
    ...world,
    containers: async () => (await list("Pod")).map(of),
    /** Creates a Task, and answers with its pod's container, which has yet to start. */
    async call(service = script, spec = {}, name = "call") {
      await create("Task", name, { service: "work", services: { work: service }, ...spec });
      await pass(100);
      return self.container(name);
    },
    async container(task = "call") {
      return of(await get("Pod", (await self.status(task)).attempts.at(-1).pod));
    },
    status: async (task = "call") => (await get("Task", task)).status,
    tail: async ({ name }) => (await get("ConfigMap", logTailName(name)))?.data.log,
    /** `meanwhile` happens while nobody leads. */
    async changeLeader(meanwhile = () => {}) {
      void leader.stop();
      await pass(100);
      await meanwhile();
      leader = world.start(`${++leaders}`, connection);
      await pass(20_000);
    },
    /** Makes the pod one that the first release made. */
    async fromFirstRelease(container) {
      const metadata = { annotations: { [ANNOTATION.protocol]: null } };
      await kube.patch("Pod", namespace, container.name, { metadata });
    },
  };
  return self;
}
