import pLimit from "p-limit";
import { keyOf } from "../../kube/store.ts";
import type { Context } from "../../state/context.ts";
import { AttachSession, type SendRequest, type SessionHost } from "./attach-session.ts";
import type { ContainerStarts } from "./container-starts.ts";
import { SendBudget } from "./send-budget.ts";

const RESUMING_AT_A_TIME = 32;
const MOUNT_FALLBACK_MS = 600_000;

/** The leader's sessions, one for each pod that takes its call on standard input. */
export class AttachSessions {
  readonly #host: SessionHost;
  readonly #sessions = new Map<string, AttachSession>();
  readonly #refusedAt = new Map<string, number>();

  /** `wake` is called when a session has news. */
  constructor(context: Context, starts: ContainerStarts, wake: SessionHost["wake"]) {
    const shared = { budget: new SendBudget(), resuming: pLimit(RESUMING_AT_A_TIME), streams: new Set<never>() };
    this.#host = { ...context, ...shared, starts, wake };
  }

  session(namespace: string, pod: string): AttachSession | undefined {
    return this.#sessions.get(`${namespace}/${pod}`);
  }

  /** The pod's session, which is begun if it has none. */
  open(request: SendRequest): AttachSession {
    const key = keyOf(request.pod);
    const session = this.#sessions.get(key) ?? new AttachSession(this.#host, request);
    this.#sessions.set(key, session);
    return session;
  }

  release(namespace: string, pod: string): void {
    this.session(namespace, pod)?.stop();
    this.#sessions.delete(`${namespace}/${pod}`);
  }

  /** Notes that attaching does not work in a namespace, so that its next calls are mounted from the start. */
  giveUpOn(namespace: string): void {
    this.#refusedAt.set(namespace, this.#host.clock.now());
  }

  worksIn(namespace: string): boolean {
    return this.#host.clock.now() - (this.#refusedAt.get(namespace) ?? -Infinity) > MOUNT_FALLBACK_MS;
  }

  stop(): void {
    for (const session of this.#sessions.values()) session.stop();
  }
}
