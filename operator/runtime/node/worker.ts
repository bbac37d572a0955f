// Built as worker.cjs: a worker's first process, which speaks docs/worker-protocol.md. The script runs in a second
// one, so that a recall or a signal is answered however busy the script is.
import { spawn } from "node:child_process";
import { readdirSync, readlinkSync } from "node:fs";
import type { Socket } from "node:net";
import { constants } from "node:os";
import { readCall } from "./call.ts";
import { Frames, writeLine } from "./frames.ts";
import { onLines } from "./lines.ts";
import { Processes } from "./processes.ts";
import type { Answer } from "./serve.ts";
import { STOP_SIGNALS, STOPPED_EXIT_CODE } from "./stopping.ts";

/** Left alone, V8 lets it grow by more than 100 MB over some thousands of calls. */
const YOUNG_GENERATION = "--max-semi-space-size=4";
const LONGEST_TIMER_MS = 2 ** 31 - 1;

const notice = (prefix: string, word: string): void => writeLine(`\n${prefix} ${word}\n`);

/** The versions of the Secrets and ConfigMaps that the environment came from. */
function watchedVersions(folder = process.env.BATON_WATCHED): string {
  const versionOf = (name: string): string => {
    try {
      return readlinkSync(`${folder}/${name}/..data`);
    } catch {
      return "";
    }
  };
  return folder ? readdirSync(folder).map(versionOf).join() : "";
}

function parsed(line: string): { call?: { frame?: unknown }; recall?: unknown } {
  try {
    return JSON.parse(line) ?? {};
  } catch {
    return {};
  }
}

export function start(language: string, scratch: string, input: Socket, pending: string): void {
  const { frame: own, worker } = readCall();
  const versions = watchedVersions();
  const program = `require(${JSON.stringify(`${__dirname}/runtime.cjs`)}).startServing()`;
  const script = spawn(process.execPath, [YOUNG_GENERATION, "-e", program, language, scratch], {
    stdio: ["ignore", 1, 1, "pipe", "pipe"],
  });
  const [calls, answers] = script.stdio.slice(3) as [Socket, Socket];
  let underWay: string | undefined;
  let last: { prefix: string; result: string[] } | undefined;
  let leaving = false;
  let stopping: Processes | undefined;
  const idleMs = Math.min((worker?.idleSeconds ?? Number.POSITIVE_INFINITY) * 1000, LONGEST_TIMER_MS);
  const idle = setTimeout(() => underWay === undefined && process.exit(0), idleMs);

  function leave(): void {
    leaving = true;
    notice(own, "leaving");
  }

  function take(prefix: string, line: string): void {
    if (leaving || (underWay === undefined && watchedVersions() !== versions)) leave();
    if (leaving || underWay !== undefined) notice(prefix, "refused");
    else {
      underWay = prefix;
      calls.write(`${line}\n`);
    }
  }

  function recall(prefix: string): void {
    const result = prefix === last?.prefix ? last.result : undefined;
    notice(prefix, result || prefix === underWay ? "received" : "refused");
    if (result && leaving) leave();
    for (const line of result ?? []) writeLine(line);
  }

  function onRequest(line: string): void {
    if (stopping || line === "") return;
    const { call, recall: recalled } = parsed(line);
    const prefix = recalled ?? call?.frame;
    if (line.endsWith(" .")) notice(own, "ready");
    else if (typeof prefix !== "string") return;
    else if (recalled || prefix === underWay || prefix === last?.prefix) recall(prefix);
    else take(prefix, line);
  }

  function onAnswer(line: string): void {
    if (stopping || underWay === undefined) return;
    const [{ result, leaving: isLast }, prefix]: [Answer, string] = [JSON.parse(line), underWay];
    underWay = undefined;
    idle.refresh();
    if (isLast) leave();
    if (!result) notice(prefix, "refused");
    else {
      last = { prefix, result: [`\n${result[0]}`, ...result.slice(1)] };
      for (const part of last.result) writeLine(part);
    }
  }

  async function stop(): Promise<void> {
    if (stopping) return;
    if (underWay !== undefined) new Frames(underWay).stopped();
    stopping = new Processes();
    stopping.terminate();
    // Without /proc, nothing is listed.
    const isRunning = (): boolean => script.exitCode === null && script.signalCode === null;
    while (isRunning() || stopping.living().length > 0) await new Promise((resolve) => setTimeout(resolve, 20));
    process.exit(STOPPED_EXIT_CODE);
  }

  for (const signal of STOP_SIGNALS) process.on(signal as NodeJS.Signals, stop);
  // Unlike "exit", this comes after its last answer.
  script.on("close", (code, signal) => {
    if (!stopping && !leaving) process.exit(code ?? 128 + constants.signals[signal ?? "SIGKILL"]);
  });
  for (const stream of [input, calls, answers]) stream.on("error", () => {});
  onLines(answers, onAnswer);
  onLines(input, onRequest, pending);
  notice(own, "ready");
}
