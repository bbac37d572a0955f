import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { type Script, scratch, start } from "../local/runtime/harness.ts";
import { until } from "../support/until.ts";

// As in a pod: process 1, a user without an account, and nothing writable but /dev/shm.
const POD =
  "--unshare-all --as-pid-1 --die-with-parent --uid 4242 --ro-bind / / --proc /proc --dev /dev --tmpfs /dev/shm";
const wrap = (command: string[]) => ["bwrap", ...POD.split(" "), "--", ...command];

const applets = `${scratch}/busybox`;
const busybox = execFileSync("sh", ["-c", "command -v busybox"], { encoding: "utf8" }).trim();
mkdirSync(applets);
for (const name of execFileSync(busybox, ["--list"], { encoding: "utf8" }).trim().split("\n")) {
  symlinkSync(busybox, `${applets}/${name}`);
}

const shell = { language: "sh", work: 'echo "$HOME"; sleep 600; :', finish: 'echo "$$" >"$BATON_RESULTS/x"' } as const;
const RUNTIMES: Record<string, Pick<Script, "language" | "env"> & { work: string; finish: string }> = {
  node: {
    language: "node",
    work: "export default () => { console.log(process.env.HOME); return new Promise((done) => setTimeout(done, 6e5)); };",
    finish: "export default () => 1;",
  },
  python: {
    language: "python",
    work: "import os\ndef main():\n    print(os.environ['HOME'])\n    while True: pass",
    finish: "def main(): return 1",
  },
  sh: shell,
  "busybox sh": { ...shell, env: { PATH: `${applets}:${process.env.PATH}` } },
};

test("busybox takes a large argument", async () => {
  const source = 'wc -c <"$BATON_ARGS/text"';
  const { log } = await start({ ...RUNTIMES["busybox sh"], language: "sh", source, args: { text: "x".repeat(4e6) } })
    .ended;
  expect(log).toBe("4000000");
});

test("busybox starts a script with no signal ignored", async () => {
  const source = "grep SigIgn /proc/self/status";
  const { log } = await start({ ...RUNTIMES["busybox sh"], language: "sh", source }).ended;
  const ignored = BigInt(`0x${log.split("\t")[1]}`);
  expect(ignored & 0b110n).toBe(0n);
});

const innerPid = (outer: number | undefined) => Number(readFileSync(`/proc/${outer}/task/${outer}/children`, "utf8"));

describe.each(Object.entries(RUNTIMES))("%s as process 1", (_name, { work, finish, ...runtime }) => {
  test("reports a result", async () => {
    const { code, result, stderr } = await start({ ...runtime, source: finish, wrap }).ended;
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
    expect(result).toMatch(/^\{"(value|files)":.+\}$/);
  });

  test("ends on SIGTERM while it works", async () => {
    const { child, output, ended } = start({ ...runtime, source: work, wrap });
    await until(() => /^\/dev\/shm.*\n/m.test(output.stdout), { explain: () => output.stderr });
    process.kill(innerPid(child.pid), "SIGTERM");
    expect(await ended).toMatchObject({
      code: 143,
      result: undefined,
      log: expect.stringMatching(/^\/dev\/shm\/\.baton-/),
    });
  });

  test("ends on SIGTERM while it waits for a call", async () => {
    const { child, ended } = start({ ...runtime, source: work, wrap, send: () => "" });
    // More than a pipe holds, so the write ends only once the runtime is reading.
    await new Promise((resolve) => child.stdin.write("x".repeat(2_000_000), resolve));
    process.kill(innerPid(child.pid), "SIGTERM");
    expect(await ended).toMatchObject({ code: 143, stderr: "" });
  });
});

test("sh as process 1, told to stop while it starts the script, leaves nothing running", async () => {
  // This `sh` sends the signal on the way to the script, and lingers once the runtime is free to act on it.
  const standIn = `#!/bin/sh
[ $$ = 1 ] || [ "$1" != -c ] && exec /bin/sh "$@"
kill -TERM 1
command=$2 && shift 2
exec /bin/sh -c 'kill() { command kill "$@"; sleep 0.2; };'"$command" "$@"`;
  const folder = mkdtempSync(`${scratch}/stand-in-`);
  writeFileSync(`${folder}/sh`, standIn, { mode: 0o755 });
  const env = { PATH: `${folder}:${process.env.PATH}` };
  const { ended } = start({ language: "sh", source: "exec sleep 600", env, wrap });
  expect(await ended).toMatchObject({ code: 143, stopped: true, result: undefined });
});
