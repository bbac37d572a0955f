import type { Cause, Child } from "./baton.d.ts";

const FAILURES_NAMED = 3;

export class BatonError extends Error {
  readonly reason: string;

  constructor(reason: string, message: string) {
    super(message);
    this.name = new.target.name;
    this.reason = reason;
  }
}

export class InvalidChain extends BatonError {}

export class WaitTimeout extends BatonError {}

function summarize(children: readonly Child[]): string {
  const named = children.slice(0, FAILURES_NAMED).map((child) => child.error);
  if (children.length > FAILURES_NAMED) named.push("…");
  return `${children.length > 1 ? `${children.length} children did not succeed: ` : ""}${named.join("; ")}`;
}

export class ChildFailed extends BatonError {
  readonly children: readonly Child[];
  readonly rootCause: Cause | undefined;

  constructor(children: readonly Child[]) {
    super("ChildFailed", summarize(children));
    this.children = children;
    this.rootCause = children.find((child) => child.cause)?.cause;
  }
}

/** A misspelt option would otherwise change what a call does without a word. */
export function checkOptions(method: string, options: object, known: readonly string[]): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) throw new TypeError(`${method} has no option "${unknown}"; it takes ${known.join(", ")}`);
}
