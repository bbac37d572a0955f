import { createHash } from "node:crypto";
import type { Chain, Child, EnqueueOptions, Values } from "./baton.d.ts";
import { type CallInputs, decodeAll } from "./call.ts";
import { Enqueued } from "./child.ts";
import { Client } from "./client.ts";
import { WaitTimeout } from "./errors.ts";
import type { CallFiles } from "./files.ts";
import { decode, encode } from "./json.ts";
import { isRecord, manifestSteps } from "./steps.ts";
import { Watcher } from "./watcher.ts";

const LONGEST_TIMER_MS = 2 ** 31 - 1;

type Body = string | Promise<string>;

export const readBag = ({ bag, args }: CallInputs): Values => decodeAll({ ...bag, ...args });

/** One attempt's dealings with the task API. */
export class Children {
  readonly client: Client;
  readonly #watcher: Watcher;
  readonly #occurrences = new Map<string, number>();
  readonly #sending = new Set<Promise<unknown>>();
  /** Those not yet waited for, each with its place in the order of enqueueing. */
  readonly #unclaimed = new Map<Child, number>();
  #enqueued = 0;
  #bagTexts: Map<string, string> | undefined;

  readonly #files: CallFiles | undefined;

  readonly #inputs: CallInputs;

  constructor(url: string, inputs: CallInputs, files?: CallFiles) {
    this.#inputs = inputs;
    this.#files = files;
    this.client = new Client(url, inputs.token);
    this.#watcher = new Watcher(this.client);
  }

  /** A request's body, which takes time if it has files to upload. */
  describe(chain: Chain, { inject, once }: EnqueueOptions): Body {
    const body = this.#bodyOf(manifestSteps(chain), { inject, once });
    if (!this.#files) return body;
    // Copies, since the script goes on meanwhile and may change its own.
    const copy = decode(body) as { steps: unknown[] };
    const injected = inject && (decode(encode(inject, "inject")) as Values);
    const stored = this.#files.storeArguments(copy.steps, injected);
    return stored ? this.track(stored.then(() => this.#bodyOf(copy.steps, { inject: injected, once }))) : body;
  }

  /** An injected value that the operator already has is sent by name alone. */
  #bodyOf(steps: unknown[], { inject, once }: EnqueueOptions): string {
    const parts = [`"steps":${encode(steps, "chain")}`];
    if (this.#inputs.item !== undefined) parts.push(`"item":${this.#inputs.item}`);
    if (once !== undefined) parts.push(`"once":${encode(once, "once")}`);
    if (inject === undefined) return `{${parts.join(",")}}`;
    if (!isRecord(inject)) throw new TypeError("inject must be an object of named values");
    this.#bagTexts ??= new Map(
      Object.entries(readBag(this.#inputs)).map(([name, value]) => [name, encode(value, name)]),
    );
    const inherited: string[] = [];
    const injected: string[] = [];
    for (const [name, value] of Object.entries(inject)) {
      const text = encode(value, `inject.${name}`);
      if (this.#bagTexts.get(name) === text) inherited.push(name);
      else injected.push(`${JSON.stringify(name)}:${text}`);
    }
    return `{${parts.join(",")},"inherit":${JSON.stringify(inherited)},"inject":{${injected.join(",")}}}`;
  }

  /** Remembers a request, so that the script does not end before it has been answered. */
  async track<T>(request: Promise<T>): Promise<T> {
    this.#sending.add(request);
    try {
      return await request;
    } finally {
      this.#sending.delete(request);
    }
  }

  async sent(): Promise<void> {
    while (this.#sending.size > 0) await Promise.allSettled(this.#sending);
  }

  /** `claimed` says that the caller will wait for the child itself. */
  enqueue(body: Body, { claimed, download = true }: { claimed: boolean; download?: boolean }): Promise<Enqueued> {
    const index = this.#enqueued++;
    const post = (text: string): Promise<Enqueued> => {
      const hash = createHash("sha256").update(text).digest("hex");
      const occurrence = this.#occurrences.get(hash) ?? 0;
      this.#occurrences.set(hash, occurrence + 1);
      return this.client.post<Enqueued>(`children?occurrence=${occurrence}&index=${index}`, text);
    };
    return this.track(
      (typeof body === "string" ? post(body) : body.then(post)).then((answer) => {
        const child = new Enqueued(this.client, answer, download ? this.#files : undefined);
        if (!claimed) this.#unclaimed.set(child, index);
        return child;
      }),
    );
  }

  /** The children that a script named, or else all that it has not waited for. */
  async chosen(named: readonly Child[] | undefined): Promise<Enqueued[]> {
    if (!named) await this.sent();
    const children = named ?? [...this.#unclaimed].sort(([, a], [, b]) => a - b).map(([child]) => child);
    if (children.every((child) => child instanceof Enqueued)) return [...new Set(children)];
    throw new TypeError("Expected a child from task.enqueue; is an await missing?");
  }

  claim(child: Child): void {
    this.#unclaimed.delete(child);
  }

  /** Yields each child once it has ended. */
  async *ending(children: readonly Enqueued[], maxWait?: number): AsyncGenerator<Enqueued> {
    const ended = children.filter((child) => child.done);
    let failure: unknown;
    let wake = (): void => {};
    const stop = (error: unknown): void => {
      failure ??= error;
      wake();
    };
    for (const child of children.filter((each) => !each.done)) {
      this.#watcher
        .outcomeOf(child.id)
        .then((outcome) => child.end(outcome))
        .then(() => {
          ended.push(child);
          wake();
        }, stop);
    }
    const expire = (): void => stop(new WaitTimeout("WaitTimeout", `Still waiting for a child after ${maxWait} s`));
    const timer = maxWait === undefined ? undefined : setTimeout(expire, Math.min(maxWait * 1000, LONGEST_TIMER_MS));
    try {
      for (let at = 0; at < children.length; at++) {
        if (at === ended.length && !failure) {
          await new Promise<void>((resolve) => {
            wake = resolve;
          });
        }
        const child = ended[at];
        if (!child) throw failure;
        yield child;
      }
    } finally {
      clearTimeout(timer);
    }
  }

  /** Checks every chain, then runs them at most `limit` at a time. */
  async runAll(described: readonly Body[], limit: number, download?: boolean): Promise<Enqueued[]> {
    const bodies = await Promise.all(described);
    await this.track(Promise.all([...new Set(bodies)].map((body) => this.client.post("check", body))));
    const children: Enqueued[] = [];
    const queue = [...bodies.entries()].reverse();
    const work = async (): Promise<void> => {
      for (let next = queue.pop(); next; next = queue.pop()) {
        const child = await this.enqueue(next[1], { claimed: true, download });
        children[next[0]] = child;
        await this.join([child]);
      }
    };
    try {
      await Promise.all(Array.from({ length: Math.min(limit, bodies.length) }, work));
      return children;
    } finally {
      queue.length = 0;
    }
  }

  /** Waits until all have ended; they then count as waited for. */
  async join(children: readonly Enqueued[], maxWait?: number): Promise<void> {
    for await (const _child of this.ending(children, maxWait));
    for (const child of children) this.claim(child);
  }
}
