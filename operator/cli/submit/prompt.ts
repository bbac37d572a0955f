import { createInterface, type Interface } from "node:readline";
import type { Json } from "../../api/json.ts";
import type { Decision, Task } from "../../api/resources.ts";
import type { Kube } from "../../kube/port.ts";
import { decide, pendingApprovals } from "../../runs/approvals.ts";
import { convertText } from "../../runs/convert.ts";
import type { RunObjects } from "../../runs/find.ts";
import { describeApprovers } from "../../runs/people.ts";
import { Refusal } from "../../runs/refusal.ts";
import { oneLine } from "../text.ts";
import type { Progress } from "../views/progress.ts";

/** Asks for a local run's approvals on standard input, since `baton approve` cannot reach that run. */
export class Prompter {
  readonly #kube: Kube;
  readonly #progress: Progress;
  readonly #asked = new Set<string>();
  #input: { reader: Interface; lines: AsyncIterator<string> } | undefined;
  #turn = Promise.resolve();
  #closed = false;

  constructor(kube: Kube, progress: Progress) {
    this.#kube = kube;
    this.#progress = progress;
  }

  notice(run: RunObjects): void {
    for (const task of pendingApprovals(run).filter(({ metadata }) => !this.#asked.has(metadata.uid))) {
      this.#asked.add(task.metadata.uid);
      this.#turn = this.#turn.then(() => this.#progress.aside(() => this.#settle(task)));
    }
  }

  close(): void {
    this.#closed = true;
    this.#input?.reader.close();
  }

  async #settle(task: Task): Promise<void> {
    while (!this.#closed) {
      try {
        const decision = await this.#decision(task);
        if (!this.#closed) await decide(this.#kube, task, decision);
        return;
      } catch (error) {
        this.#progress.say((error as Error).message);
        if (!(error instanceof Refusal && error.reason === "Invalid")) return;
      }
    }
  }

  async #decision({ spec }: Task): Promise<Decision> {
    const unanswered = { approved: false, comment: "standard input ended with no answer" };
    const who = describeApprovers(spec.approval);
    if (who) this.#progress.say(`You decide this locally. On a cluster it takes: ${oneLine(who)}`);
    const answer = await this.#ask(`${spec.approval?.message ?? "The run asks for approval."} Approve? [y/N]`);
    if (answer === undefined) return unanswered;
    if (!/^y(es)?$/i.test(answer.trim())) return { approved: false };
    const values: [string, Json][] = [];
    for (const [name, param] of Object.entries(spec.approval?.params ?? {})) {
      const canSkip = param.optional || param.default !== undefined;
      const text = await this.#ask(`${name} (${param.type ?? "text"}${canSkip ? ", may be left empty" : ""}):`);
      if (text === undefined && !canSkip) return unanswered;
      if (text || !canSkip) values.push([name, convertText(name, text ?? "", param.type, { example: param.default })]);
    }
    return { approved: true, values: Object.fromEntries(values) };
  }

  async #ask(question: string): Promise<string | undefined> {
    this.#progress.say(question);
    if (!this.#input && process.stdin.readable) {
      const reader = createInterface({ input: process.stdin, terminal: false });
      this.#input = { reader, lines: reader[Symbol.asyncIterator]() };
    }
    return (await this.#input?.lines.next())?.value;
  }
}
