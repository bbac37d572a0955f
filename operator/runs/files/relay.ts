import { randomBytes } from "node:crypto";
import { once } from "node:events";
import http, { type ClientRequest, type IncomingMessage, type RequestOptions } from "node:http";
import type { Duplex } from "node:stream";
import { setTimeout as pause } from "node:timers/promises";
import { isFinished, type Task } from "../../api/resources.ts";
import type { Forwarding } from "../../kube/forward.ts";
import { hasCode, type Kube } from "../../kube/port.ts";
import { linesOf } from "../../kube/wire.ts";
import { RELAY_PATIENCE_SECONDS, relayTask } from "./relay-task.ts";

const START_MS = 180_000;
/** Longer than a change of leader. */
const NOTICED_MS = 30_000;
const LOOK_MS = 100;
const HEARTBEAT_MS = (RELAY_PATIENCE_SECONDS * 1000) / 4;

export interface RelayPlace {
  kube: Kube & Partial<Forwarding>;
  namespace: string;
  /** The install that is to serve it, by its `baton.dev/instance` label. */
  instance?: string;
}

async function portInLog(kube: Kube, namespace: string, pod: string, signal: AbortSignal): Promise<number | undefined> {
  try {
    for await (const line of linesOf(kube.logs(namespace, pod, { follow: true, signal }))) {
      const port = /^relay on port (\d+)$/.exec(line)?.[1];
      if (port) return Number(port);
    }
  } catch (error) {
    // Until the container runs there is no log.
    if (hasCode(error, 401, 403)) throw error;
  }
  return undefined;
}

async function listening(kube: Kube, first: Task, stop: AbortSignal): Promise<{ pod: string; port: number }> {
  const { namespace, name } = first.metadata;
  const signal = AbortSignal.any([stop, AbortSignal.timeout(START_MS)]);
  const unnoticed = AbortSignal.timeout(NOTICED_MS);
  for (let task: Task | undefined = first; ; task = await kube.get("Task", namespace, name)) {
    stop.throwIfAborted();
    if (!task || isFinished(task) || signal.aborted || (!task.status && unnoticed.aborted)) {
      const { reason, message } = task?.status ?? {};
      const silent = task?.status ? `it took over ${START_MS / 1000} s` : "no operator serves the namespace";
      const why = task ? [reason, message].filter(Boolean).join(": ") || silent : "its Task was deleted";
      throw new Error(`the pod that carries files to and from the store did not start: ${why}`);
    }
    const pod = task.status?.attempts?.at(-1)?.pod;
    const port = pod && (await portInLog(kube, namespace, pod, signal));
    if (pod && port) return { pod, port };
    await pause(LOOK_MS);
  }
}

class Tunnels extends http.Agent {
  readonly #open: () => Promise<Duplex>;

  constructor(open: () => Promise<Duplex>) {
    super({ keepAlive: true });
    this.#open = open;
  }

  override createConnection(_options: unknown, done?: (error: Error | null, stream: Duplex) => void): undefined {
    this.#open().then(
      (stream) => done?.(null, stream),
      (error) => done?.(error, undefined as never),
    );
  }
}

/**
 * A pod in the user's namespace that passes requests on to the task API and the store, reached by port-forwarding. It
 * lives as long as one request from here stays open, so it also ends, and expires, if this process is killed.
 */
export class Relay {
  readonly #key: string;
  readonly #agent: Tunnels;
  readonly #remove: () => Promise<void>;
  #heartbeat?: NodeJS.Timeout;
  #isLost = false;

  private constructor(key: string, agent: Tunnels, remove: () => Promise<void>) {
    this.#key = key;
    this.#agent = agent;
    this.#remove = remove;
  }

  static async start({ kube, namespace, instance }: RelayPlace, signal: AbortSignal): Promise<Relay> {
    const forward = kube.forward?.bind(kube);
    if (!forward) throw new Error("this API server has no store");
    const key = randomBytes(32).toString("hex");
    const task = await kube.create("Task", relayTask(namespace, key, instance));
    const { name, uid } = task.metadata;
    // If this fails, the Task still ends and expires.
    const remove = (): Promise<void> => kube.delete("Task", namespace, name, { uid }).catch(() => {});
    try {
      const { pod, port } = await listening(kube, task, signal);
      const relay = new Relay(key, new Tunnels(() => forward(namespace, pod, port)), remove);
      await relay.#hold(signal);
      return relay;
    } catch (error) {
      await remove();
      throw error;
    }
  }

  /** Whether its pod, or the way there, has gone. */
  get isLost(): boolean {
    return this.#isLost;
  }

  request(path: string, options: RequestOptions): ClientRequest {
    const headers = { ...options.headers, "baton-key": this.#key };
    return http.request({ ...options, path, headers, agent: this.#agent });
  }

  async close(): Promise<void> {
    clearInterval(this.#heartbeat);
    this.#agent.destroy();
    await this.#remove();
  }

  async #hold(signal: AbortSignal): Promise<void> {
    const hold = this.request("/hold", { method: "POST", signal });
    hold.write(".");
    const [response] = (await once(hold, "response")) as [IncomingMessage];
    const lose = (): void => {
      this.#isLost = true;
      clearInterval(this.#heartbeat);
    };
    hold.on("error", lose).on("close", lose);
    response.on("error", lose).resume();
    this.#heartbeat = setInterval(() => hold.write("."), HEARTBEAT_MS);
  }
}
