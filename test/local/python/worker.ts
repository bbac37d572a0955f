// Plays the operator's part of docs/worker-protocol.md.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { TestContext } from "vitest";
import { callLine } from "../../../operator/pods/call.ts";
import { FrameReader, framePrefix } from "../../../operator/pods/frames.ts";
import { runtimeFor } from "../../../operator/runtime/index.ts";

export async function startWorker(context: Pick<TestContext, "onTestFinished">, source: string, idleSeconds = 60) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "baton-worker-")));
  const [own, runtime, watched] = [framePrefix("worker", 1), runtimeFor("python"), join(folder, "watched")];
  mkdirSync(join(watched, "0"), { recursive: true });
  const [program = "", ...words] = runtime.waitingCommand;
  const env = { PATH: process.env.PATH, TMPDIR: folder, HOME: folder, BATON_WATCHED: watched };
  const child = spawn(program, words, { cwd: "/", env, detached: true, stdio: ["pipe", "pipe", "ignore"] });
  const ended = once(child, "exit").then(([code]) => code as number);
  context.onTestFinished(async () => {
    child.kill();
    await ended;
    rmSync(folder, { recursive: true, force: true });
  });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const files = runtime.files(source, { children: false, files: true, worker: true });
  const firstLine = callLine(files.set("call.json", JSON.stringify({ frame: own, worker: { idleSeconds } })));

  /** Sends a line, and reads up to its answer. */
  async function exchange(line: string, frame: string, isLast = /(ready|refused|stopped)$/) {
    child.stdin.write(`\n${line}\n`);
    const [reader, notices, log] = [new FrameReader(frame), [] as string[], [] as string[]];
    while (reader.complete.result === undefined && !isLast.test(notices.at(-1) ?? "")) {
      const { value: text, done } = await lines.next();
      if (done) break;
      const notice = /^(\S+) (ready|leaving|refused|received|stopped)$/.exec(text);
      if (notice?.[1] === own || notice?.[1] === frame) notices.push(notice[2] as string);
      else if (!reader.read(text) && text) log.push(text);
    }
    return { ...JSON.parse(reader.complete.result ?? "{}"), display: reader.complete.display, notices, log };
  }

  await exchange(firstLine, own);
  const frameOf = (number: number): string => framePrefix("call", number);
  let calls = 0;
  return {
    child,
    ended,
    folder,
    watched,
    again: () => exchange(firstLine, own),
    recall: (number: number, isLast?: RegExp) =>
      exchange(JSON.stringify({ recall: frameOf(number) }), frameOf(number), isLast),
    call(values: Record<string, unknown> = {}, more: object = {}, isLast?: RegExp) {
      const frame = frameOf(++calls);
      const call = { frame, run: "run", task: `task-${calls}`, service: "probe", attempt: 1, returns: ["*"], ...more };
      const args = Object.fromEntries(Object.entries(values).map(([name, value]) => [name, JSON.stringify(value)]));
      const request = { call: { ...call, params: Object.keys(args) }, args, bag: {}, token: `token-${calls}` };
      return exchange(JSON.stringify(request), frame, isLast);
    },
  };
}
