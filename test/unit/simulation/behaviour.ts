import { hash } from "node:crypto";
import { canonicalJson, type Json, type JsonObject } from "../../../operator/api/json.ts";
import type { Step } from "../../../operator/api/resources.ts";

/** What a generated script does, in place of its source. The simulated node and the evaluation both follow it. */
export interface Behaviour {
  /** It fails this many times in a row before it succeeds. */
  failures: number;
  /** It fails by running until its timeout. */
  hangs?: boolean;
  /** It fails for about half of all arguments, until someone retries the run by hand. */
  needsRepair: boolean;
  /** Whether or not it then fails, it first enqueues these steps with its arguments as their bag. */
  child?: { steps: Step[]; manner: Manner };
}

/** A parent returns its child's results, returns its own without waiting, or hands over to it. */
export const MANNERS = ["wait", "forget", "next"] as const;
export type Manner = (typeof MANNERS)[number];

export const callId = (service: string, args: JsonObject): string => `${service}(${canonicalJson(args)})`;

/** A result that only this service makes, like the name of something that `finally` has to remove. */
export const receiptOf = (service: string): string => `${service}_made`;

const digest = (text: string): number => hash("sha256", text, "buffer").readUInt32LE();

export const isBrokenFor = ({ needsRepair }: Behaviour, call: string): boolean => needsRepair && digest(call) % 2 === 0;

/** Every result depends on every argument, so one wrong value shows in all that follows. */
function resultOf(call: string, name: string): Json {
  const number = digest(`${call}.${name}`);
  if (name === "list") return Array.from({ length: number % 4 }, (_, at) => (number >>> (at + 2)) % 5);
  // Values are stored, and results leave a pod, in different ways by size.
  if (name === "text") return `t${number}`.padEnd([1, 300, 3000][number % 3] ?? 0, "@");
  return number % 1_000_000;
}

export const resultsOf = (call: string, names: readonly string[]): JsonObject =>
  Object.fromEntries(names.map((name) => [name, resultOf(call, name)]));
