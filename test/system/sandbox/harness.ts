import { spawn } from "node:child_process";
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import type { Language } from "../../../operator/api/resources.ts";
import { sandboxLaunch } from "../../../operator/local/sandbox.ts";
import { FrameReader, framePrefix } from "../../../operator/pods/frames.ts";
import { confine } from "../../../operator/pods/sandbox.ts";
import { runtimeFor } from "../../../operator/runtime/index.ts";
import { sandboxSettings } from "../../../operator/settings/sandbox.ts";

export interface Script {
  source: string;
  language?: Language;
  args?: Record<string, unknown>;
  env?: Record<string, string>;
  mounted?: boolean;
  timeoutSeconds?: number;
  settings?: Record<string, unknown>;
  /** Alters bubblewrap's command, to take one layer away. */
  alter?: (argv: string[]) => string[];
}

export const prefix = framePrefix("uid", 1);

function filesOf({ language = "python", source, args = {}, timeoutSeconds }: Script) {
  const call = { frame: prefix, run: "r", task: "t", service: "s", attempt: 1, returns: ["*"], timeoutSeconds };
  return new Map([
    ...runtimeFor(language).files(source, { children: false }),
    ["call.json", JSON.stringify({ ...call, sandbox: true, params: Object.keys(args) })],
    ["frame", prefix],
    ...Object.entries(args).map(([name, value]) => [`args/${name}`, JSON.stringify(value)] as const),
  ]);
}

function mountedFolder(script: Script) {
  const folder = mkdtempSync(join(tmpdir(), "baton-call-"));
  chmodSync(folder, 0o755);
  for (const [path, text] of filesOf(script)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  return folder;
}

/** Starts a sandbox pod's container under bubblewrap. It waits until `send`, unless its call is mounted. */
export function start(script: Script) {
  const { language = "python", mounted, alter = (argv) => argv } = script;
  const folder = mounted ? mountedFolder(script) : undefined;
  const variables = { ...script.env, ...(mounted && { BATON_CALL: "/baton/call" }) };
  const plain = {
    name: "main",
    command: runtimeFor(language)[mounted ? "mountedCommand" : "waitingCommand"],
    env: Object.entries(variables).map(([name, value]) => ({ name, value })),
  };
  const [container] = confine({ containers: [plain] }, sandboxSettings.parse(script.settings ?? {})).containers;
  const launch = sandboxLaunch(
    { argv: container?.command ?? [], env: Object.fromEntries((container?.env ?? []).map((v) => [v.name, v.value])) },
    new Map(folder ? [["/baton/call", folder]] : []),
  );
  const [program = "", ...args] = alter(launch.argv);
  const child = spawn(program, args, { env: launch.env });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  child.stdin.on("error", () => {});
  const ended = new Promise<number | null>((resolve) => child.on("close", resolve)).then((code) => {
    if (folder) rmSync(folder, { recursive: true });
    const reader = new FrameReader(prefix);
    const log = `${output.stdout}${output.stderr}`.split("\n").filter((line) => !reader.read(line));
    const { value, error, files } = JSON.parse(reader.complete.result ?? "{}");
    return { code, value, error, files, display: reader.complete.display, log: log.join("\n").trim() };
  });
  const pairs = [...filesOf(script)].map(([path, text]) => `${path} ${Buffer.from(text).toString("base64")}`);
  return { child, output, ended, send: () => child.stdin.write(`\n${pairs.join(" ")} .\n`) };
}

export function run(script: Script) {
  const started = start(script);
  if (!script.mounted) started.send();
  return started.ended;
}

export const without = (word: string) => (argv: string[]) => argv.filter((other) => other !== word);
