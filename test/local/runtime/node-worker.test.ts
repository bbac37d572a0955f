import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { FrameReader, framePrefix } from "../../../operator/pods/frames.ts";
import { runtimeFor } from "../../../operator/runtime/index.ts";
import { until } from "../../support/until.ts";
import { scratch } from "./harness.ts";

const OWN = framePrefix("worker", 1);
/** Each call's argument is the body of its function. */
const SOURCE = `import fs from "node:fs";
import cp from "node:child_process";
import { Worker } from "node:worker_threads";
const kept = {};
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export default (args, task) => eval(\`(async () => {\${args.code}})()\`);`;

function startWorker(env: Record<string, string> = {}) {
  const folder = mkdtempSync(`${scratch}/pod-`);
  const cwd = `${folder}/work`;
  mkdirSync(cwd);
  const runtime = runtimeFor("node");
  const files = runtime.files(SOURCE, { children: false, worker: true });
  files.set("call.json", JSON.stringify({ frame: OWN, worker: { idleSeconds: 100 } }));
  const firstLine = `\n${[...files].map(([path, text]) => `${path} ${Buffer.from(text).toString("base64")}`).join(" ")} .\n`;
  const [program = "", ...words] = runtime.waitingCommand;
  const child = spawn(program, words, {
    cwd,
    detached: true,
    env: { PATH: process.env.PATH, BATON_SCRATCH: folder, ...env },
  });
  const ended = once(child, "exit");
  onTestFinished(async () => void (await Promise.all([child.kill(), ended])));
  let [output, calls] = ["", 0];
  child.stdout.setEncoding("utf8").on("data", (text) => {
    output += text;
  });

  /** Writes a line, and gives what follows up to the line that ends the answer. */
  async function exchange(line: string, last: string): Promise<string> {
    output = "";
    child.stdin.write(line);
    await until(() => new RegExp(`${last}.*\n`).test(output), { intervalMs: 5, timeoutMs: 100_000 });
    return output;
  }

  async function ask(prefix: string, request: object, last = "(result end|refused)") {
    const reader = new FrameReader(prefix);
    const text = await exchange(`\n${JSON.stringify(request)}\n`, `${prefix} ${last}`);
    const log = text.split("\n").filter((line) => !reader.read(line) && line !== "" && !line.startsWith(OWN));
    const { result } = reader.complete;
    const [leaving, refused] = [text.includes(`${OWN} leaving`), text.includes(`${prefix} refused`)];
    return { prefix, payload: result && JSON.parse(result), log, leaving, refused };
  }

  function call(code: string | string[], { last, ...more }: { last?: string; batch?: object; args?: object } = {}) {
    const frame = framePrefix("task", ++calls);
    const about = { frame, run: "run", task: "task", service: "probe", attempt: 1, returns: ["*"], batch: more.batch };
    return ask(frame, { call: about, args: { code: JSON.stringify(code), ...more.args }, bag: {} }, last);
  }

  const greet = () => exchange(firstLine, `${OWN} ready`);
  const recall = (prefix: string, last?: string) => ask(prefix, { recall: prefix }, last);
  return greet().then(() => ({ call, recall, greet, child, ended, output: () => output }));
}

describe("a Node worker", () => {
  test("gives each call a clean start, and ends the last one's task", async () => {
    const { call } = await startWorker();
    await call(
      `kept.task = task; fs.writeFileSync("out", ""); process.env.PATH = "é"; process.env = {}; process.chdir("/");`,
    );
    expect((await call("process.exitCode = 2")).payload.error.message).toBe("The script ended with process.exitCode 2");
    const seen = await call(
      `console.log("é"); return [fs.readdirSync("."), process.env.PATH, fs.readFileSync(0, "utf8")];`,
    );
    expect(seen).toMatchObject({ payload: { value: [[], process.env.PATH, ""] }, log: ["é"], leaving: false });
    expect((await call(`kept.task.display("<p>")`)).payload.error.reason).toBe("CallEnded");
    expect(await call(`await new Promise((resolve) => cp.exec("true", resolve)); await pause(1);`)).toMatchObject({
      leaving: false,
    });
  });

  test("answers recalls, even while the script is busy, and ignores a broken line", async () => {
    const { call, recall, greet, child, ended, output } = await startWorker();
    const first = await call("return (kept.count = (kept.count ?? 0) + 1);");
    child.stdin.write('{"call": {"fra');
    await greet();
    expect((await recall(first.prefix)).payload).toEqual({ value: 1 });
    expect((await recall(framePrefix("other", 1))).refused).toBe(true);
    const busy = await call("for (;;);", { last: "received" });
    expect((await recall(busy.prefix, "received")).refused).toBe(false);
    expect((await call("return 1")).refused).toBe(true);
    child.kill("SIGTERM");
    expect(await ended).toEqual([143, null]);
    await until(() => output().includes(`${busy.prefix} stopped`));
  });

  test.for([
    ["a timer", "setTimeout(() => {}, 1e5)"],
    ["a thread", 'new Worker("setInterval(() => {}, 1e3)", { eval: true }).unref()'],
    ["a process", 'cp.execSync("sleep 100 >/dev/null 2>&1 &")'],
  ])("leaves after a call that left %s, whose result stands", async ([what, code]) => {
    const { call } = await startWorker();
    expect(await call(`${code}; return 1;`)).toMatchObject({
      payload: { value: 1 },
      leaving: true,
      log: [`baton: this call left ${what} running, so its worker takes no more calls`],
    });
    expect((await call("return 2")).refused).toBe(true);
  });

  test.for([
    ["Promise.reject(new Error('unheard'))", "unheard"],
    ["process.exit(3)", "The script called process.exit(3)"],
    ["await new Promise(() => {})", "The script is waiting for a promise that nothing is left to settle"],
  ])("fails a call that does %s, and leaves", async ([code, message]) => {
    expect(await (await startWorker()).call(code)).toMatchObject({ payload: { error: { message } }, leaving: true });
  });

  test("keeps what an earlier call hid with unref out of a later one's log and outcome", async () => {
    const { call } = await startWorker();
    await call(
      `setInterval(() => { if (kept.go) { kept.done = true; console.log("secret"); throw new Error("secret"); } }, 1).unref();`,
    );
    const later = await call(`kept.go = true; while (!kept.done) await pause(1); console.log("mine"); return 1;`);
    expect(later).toMatchObject({ payload: { value: 1 }, leaving: true });
    expect(later.log).toEqual(["mine", expect.stringContaining("which was left out")]);
  });

  test("refuses calls once a Secret has changed", async () => {
    const watched = mkdtempSync(`${scratch}/watched-`);
    mkdirSync(`${watched}/0`);
    symlinkSync("one", `${watched}/0/..data`);
    const { call } = await startWorker({ BATON_WATCHED: watched });
    expect((await call("return 1")).payload).toEqual({ value: 1 });
    rmSync(`${watched}/0/..data`);
    symlinkSync("two", `${watched}/0/..data`);
    expect(await call("return 1")).toMatchObject({ refused: true, leaving: true });
  });

  test("calls the function for each item of a batch, with fresh arguments, up to a failure or past it", async () => {
    const { call } = await startWorker();
    const codes = [
      'fs.writeFileSync("out", ""); return args.list.push(1);',
      "throw new Error('second')",
      'return [args.list, fs.existsSync("out")];',
      "process.exit(4)",
      "return 5",
    ];
    const run = async (goOn: boolean) =>
      (await call(codes, { batch: { items: [5, 6, 7, 8, 9], each: ["code"], goOn }, args: { list: "[]" } })).payload
        .batch;
    const begun = [{ value: 1, seconds: expect.any(Number) }, { error: { message: "second" } }];
    expect(await run(false)).toMatchObject(begun);
    expect(await run(true)).toMatchObject([...begun, { value: [[], false] }, { error: { exitCode: 4 } }]);
  });
});
