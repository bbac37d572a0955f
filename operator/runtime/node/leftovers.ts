import { readFileSync } from "node:fs";
import { Processes } from "./processes.ts";

const GRACE_MS = 50;
const WORDS: [RegExp, string][] = [
  [/^(Timeout|Immediate)$/, "a timer"],
  [/^Process/, "a process"],
  [/TCP|UDP|TLS|Connect|GetAddr|Query/, "a connection"],
];
// The script may replace the global, as fake timers do.
const { setTimeout } = globalThis;

/** The last process that the kernel started. Reading it is much quicker than listing them all. */
function latestProcess(): string | undefined {
  try {
    return readFileSync("/proc/loadavg", "latin1").split(" ").at(-1);
  } catch {
    return undefined;
  }
}

/** Finds what a call has left running: whatever would keep Node from exiting, and any thread or process. */
export class Leftovers {
  readonly #threads = new Set<object>();
  readonly #processes: Processes | undefined;
  #resources: string[] = [];
  #threadsBefore = new Set<object>();
  #allowed: Set<number> | undefined;
  #latest: string | undefined;

  constructor({ processes }: { processes: boolean }) {
    this.#processes = processes ? new Processes(process.ppid) : undefined;
    process.on("worker", (thread) => this.#threads.add(thread.once("exit", () => this.#threads.delete(thread))));
  }

  /** Before a call. What runs now is not its doing. */
  mark(): void {
    this.#resources = process.getActiveResourcesInfo();
    this.#threadsBefore = new Set(this.#threads);
    this.#allowed ??= new Set([process.pid, ...(this.#processes?.living() ?? []).map(({ pid }) => pid)]);
  }

  /** After a call. It allows a moment for what is closing. */
  async find(): Promise<string | undefined> {
    const deadline = process.uptime() + GRACE_MS / 1000;
    for (;;) {
      const found = this.#look();
      if (found === undefined || process.uptime() > deadline) return found;
      await new Promise((resolve) => setTimeout(resolve, 1));
      // A timer counts as active until its callback's turn is over.
      await new Promise((resolve) => setImmediate(resolve));
    }
  }

  #look(): string | undefined {
    if ([...this.#threads].some((thread) => !this.#threadsBefore.has(thread))) return "a thread";
    const before = [...this.#resources];
    for (const kind of process.getActiveResourcesInfo()) {
      const at = before.indexOf(kind);
      if (at < 0) return WORDS.find(([pattern]) => pattern.test(kind))?.[1] ?? `a handle (${kind})`;
      before.splice(at, 1);
    }
    const latest = this.#processes && latestProcess();
    if (latest === this.#latest) return undefined;
    if (this.#processes?.living().some(({ pid }) => !this.#allowed?.has(pid))) return "a process";
    this.#latest = latest;
    return undefined;
  }
}
