import { setTimeout } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { prefix, run, start } from "./harness.ts";
import { ENDLESS_LOOP, ENDLESS_OUTPUT, MANY_PROCESSES, MEMORY_HOG } from "./probes.ts";

const FORGE = `
import base64, hashlib, os, time
def frame(payload):
    return b"${prefix} result 0 %s\\n${prefix} result end 1 %s\\n" % (base64.b64encode(payload), hashlib.sha256(payload).hexdigest().encode())
`;

describe.each([false, true])("with the call mounted: %s", (mounted) => {
  test.each([
    ["python", "import sqlite3, subprocess\ndef main(n):\n  subprocess.run(['echo', 'hi'])\n  return n + 1"],
    [
      "node",
      "import c from 'node:child_process'; export default ({ n }) => (console.log(String(c.execSync('echo hi'))), n + 1)",
    ],
    ["typescript", "export default ({ n }: { n: number }): number => (console.log('hi'), n + 1)"],
  ] as const)("%s runs", async (language, source) => {
    expect(await run({ language, source, args: { n: 1 }, mounted })).toMatchObject({ code: 0, value: 2, log: "hi" });
  });

  test("sh runs", async () => {
    const source = 'echo hi >/dev/stderr; cat "$BATON_ARGS/n" | tr 1 2 >"$BATON_RESULTS/m"';
    const ended = await run({ language: "sh", source, args: { n: 1 }, mounted });
    expect(ended).toMatchObject({ code: 0, files: { m: btoa("2") }, log: "hi" });
  });

  test("an endless loop ends at the call's own timeout", async () => {
    const { error } = await run({ source: ENDLESS_LOOP, timeoutSeconds: 0.5, mounted });
    expect(error).toEqual({ reason: "Timeout", message: "the script ran for more than 0.5s" });
  });
});

test("Python's pools and event loop work", async () => {
  const source = `
import asyncio, multiprocessing
async def main():
    await asyncio.sleep(0)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        return pool.map(abs, [-1, -2])`;
  expect(await run({ source })).toMatchObject({ code: 0, value: [1, 2] });
});

test("a script's own failures come through", async () => {
  const raised = await run({ source: "def main():\n  print('so far', end='')\n  raise KeyError('k')" });
  expect(raised).toMatchObject({ code: 1, error: { type: "KeyError" }, log: expect.stringContaining("so far") });
  const exited = await run({ language: "sh", source: "sleep 100 & printf oops >&2; exit 7" });
  expect(exited).toMatchObject({ code: 7, error: undefined, log: "oops" });
});

test("time counts from the call's arrival, and defaults to the setting", async () => {
  const pod = start({ source: ENDLESS_LOOP, settings: { timeout: "1s" } });
  await setTimeout(1500);
  expect(pod.child.exitCode).toBeNull();
  const sentAt = performance.now();
  pod.send();
  expect((await pod.ended).error.message).toBe("the script ran for more than 1s");
  expect(performance.now() - sentAt).toBeGreaterThanOrEqual(1000);
});

test.each([
  ["a memory hog", "OOMKilled", { source: MEMORY_HOG }],
  [
    "a memory hog in Node",
    "OOMKilled",
    {
      language: "node",
      source: "export default () => Array.from({ length: 800 }, () => new Array(100_000).fill(0.5)).length",
    },
  ],
  [
    "processes that are too large only together",
    "OOMKilled",
    { source: "import os, time\ndef main():\n  os.fork(); os.fork()\n  kept = b'x' * 100_000_000\n  time.sleep(20)" },
  ],
  ["endless output", "OutputLimitExceeded", { source: ENDLESS_OUTPUT }],
  ["an endless line", "OutputLimitExceeded", { language: "sh", source: "head -c 20000000 /dev/zero >&2" }],
  [
    "endless frames",
    "OutputLimitExceeded",
    { source: `def main():\n  for _ in range(5000): print("${prefix} result 0 " + "A" * 3000)` },
  ],
  ["many processes", "ProcessLimitExceeded", { source: MANY_PROCESSES }],
  [
    "many threads",
    "ProcessLimitExceeded",
    {
      source:
        "import threading, time\ndef main():\n  for _ in range(100): threading.Thread(target=time.sleep, args=[20]).start()\n  time.sleep(20)",
    },
  ],
] as const)("%s: %s", async (_name, reason, script) => {
  const { code, error, log } = await run(script);
  expect({ code, reason: error?.reason }).toEqual({ code: 1, reason });
  expect(log.length).toBeLessThanOrEqual(1_000_000);
});

test("a fork loop whose every process keeps busy is stopped long before its end", async () => {
  const source = `
import os, time
def main():
    end = time.monotonic() + 20
    for _ in range(10):
        if os.fork() == 0:
            os.write(1, b"+")
    while time.monotonic() < end:
        pass`;
  const { error, log } = await run({ source });
  expect(error.reason).toBe("ProcessLimitExceeded");
  expect(log.length).toBeLessThan(1000);
});

test("memory that forks share counts once, and orphans do not pile up", async () => {
  const source = `
import os, time
def main():
    kept = b"x" * 100_000_000
    for _ in range(4):
        if os.fork() == 0:
            time.sleep(20)
            os._exit(0)
    for _ in range(80): os.system("true &")
    time.sleep(0.2)
    return len(os.sched_getaffinity(0))`;
  expect(await run({ source })).toMatchObject({ code: 0, value: 1 });
});

test("output up to the limit passes, beside the largest arguments and result", async () => {
  const source = "def main(text, task):\n  print('y' * 1023)\n  task.display('<b>')\n  return text";
  const text = "z".repeat(3_900_000);
  const { value, ...rest } = await run({ source, args: { text }, settings: { outputBytes: 1024 } });
  expect(rest).toMatchObject({ code: 0, display: "<b>", log: "y".repeat(1023) });
  expect(value === text).toBe(true);
});

test.each([1, 2])("a result written by hand to descriptor %d ends the script there", async (descriptor) => {
  const source = `${FORGE}
def main():
    os.write(${descriptor}, frame(b'{"value":1}'))
    time.sleep(60)
    print("outlived")`;
  expect(await run({ source, timeoutSeconds: 100 })).toMatchObject({ code: 0, value: 1, log: "" });
});

test("killing bubblewrap ends what runs inside", async () => {
  const pod = start({ language: "sh", source: "setsid sleep 200 & echo started; sleep 200", timeoutSeconds: 300 });
  pod.send();
  await vi.waitFor(() => expect(pod.output.stdout).toContain("started"), 60_000);
  pod.child.kill("SIGKILL");
  // Its streams close only when the launcher has gone, and the kernel then kills the rest of the namespace.
  expect((await pod.ended).code).toBeNull();
});
