import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll } from "vitest";
import { parseJson } from "../../../operator/api/json.ts";
import type { Language } from "../../../operator/api/resources.ts";
import { FrameReader, framePrefix } from "../../../operator/pods/frames.ts";
import { runtimeFor } from "../../../operator/runtime/index.ts";

export interface Script {
  language: Language;
  source: string;
  /** File contents by argument name. */
  args?: Record<string, string>;
  params?: string[];
  returns?: string[];
  delivery?: "attach" | "mount";
  env?: Record<string, string>;
  /** Turns the call's line into what is sent. */
  send?: (line: string) => string;
  /** Turns the runtime's command into the one to run. */
  wrap?: (command: string[]) => string[];
}

export const prefix = framePrefix("uid", 1);
export const scratch = mkdtempSync(join(tmpdir(), "baton-runtime-"));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

function filesOf({ language, source, args = {}, params = Object.keys(args), returns = ["*"] }: Script) {
  const call = { frame: prefix, run: "run", task: "task", service: "probe", attempt: 1, params, returns };
  return new Map([
    ...runtimeFor(language).files(source, { children: false }),
    ["call.json", JSON.stringify(call)],
    ["frame", prefix],
    ...Object.entries(args).map(([name, text]) => [`args/${name}`, text] as const),
  ]);
}

function readFrames(text: string) {
  const reader = new FrameReader(prefix);
  const log = text.split("\n").filter((line) => !reader.read(line));
  return { ...reader.complete, ...(reader.stopped && { stopped: true }), log: log.join("\n").trim() };
}

/** Starts a runtime as a pod would, but as a child process. */
export function start(script: Script) {
  const { language, delivery = "attach", send = (line) => line, wrap = (command) => command } = script;
  const folder = mkdtempSync(join(scratch, "pod-"));
  const [files, messageFile] = [filesOf(script), join(folder, "termination-log")];
  const mounted = delivery === "mount";
  writeFileSync(messageFile, "");
  for (const [path, text] of mounted ? files : []) {
    mkdirSync(dirname(join(folder, "mount", path)), { recursive: true });
    writeFileSync(join(folder, "mount", path), text);
  }
  const [program = "", ...args] = wrap(runtimeFor(language)[mounted ? "mountedCommand" : "waitingCommand"]);
  const env = { PATH: process.env.PATH, TMPDIR: folder, BATON_RESULTS_FILE: messageFile, ...script.env };
  const child = spawn(program, args, {
    cwd: folder,
    detached: true,
    env: mounted ? { ...env, BATON_CALL: `${folder}/mount` } : env,
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  // The runtime may end before it has read everything.
  child.stdin.on("error", () => {});
  const pairs = [...files].map(([path, text]) => `${path} ${Buffer.from(text).toString("base64") || "-"}`);
  if (!mounted) child.stdin.write(send(`\n${pairs.join(" ")} .\n`));
  const ended = new Promise<number | null>((resolve) => child.on("close", resolve)).then((code) => {
    const { result, display, stopped, log } = readFrames(output.stdout);
    const message = readFrames(readFileSync(messageFile, "utf8"));
    // biome-ignore lint/suspicious/noExplicitAny: tests reach into whatever the script reported
    const payload: any = result && parseJson(result);
    return { code, result, payload, display, stopped, log, stderr: output.stderr, message };
  });
  return { child, output, ended, folder };
}

export const run = (script: Script) => start(script).ended;
