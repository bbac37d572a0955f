import { describe, expect, test } from "vitest";
import { attemptLog } from "../../operator/runs/attempt-log.ts";
import { useTarget } from "../support/target.ts";
import { node, python, sh } from "./support/services.ts";

const target = useTarget();

/** It is still cleaning up well after the script that started it has gone. */
const TOOL = `trap 'sleep 0.5; echo tool cleaned up; exit 1' TERM; echo ready; sleep 600 & wait`;
const withTool = { env: [{ name: "TOOL", value: TOOL }] };

async function logOf(run): Promise<string[]> {
  const [task] = await target.tasks(run);
  const attempt = task?.status?.attempts?.[0];
  return attempt ? Array.fromAsync(attemptLog(target.kube, task, attempt), ({ text }) => text) : [];
}

describe.concurrent("work that is told to stop", () => {
  test.each([
    ["sh", sh(`trap 'echo lock released; exit 1' TERM; sh -c "$TOOL"`, withTool), ["lock released"]],
    [
      "Python",
      python(
        `import os, signal, subprocess, sys
def main():
    signal.signal(signal.SIGTERM, lambda *_: print("stopped at row 41") or sys.exit(1))
    subprocess.Popen(["sh", "-c", os.environ["TOOL"]], start_new_session=True).wait()`,
        withTool,
      ),
      ["stopped at row 41"],
    ],
    [
      "Node",
      node(
        `import { execSync } from "node:child_process";
        export default () => execSync(process.env.TOOL, { stdio: "inherit" });`,
        withTool,
      ),
      [],
    ],
  ])("in %s gives every process the signal and time, and its last words are kept", async (_, work, words) => {
    const run = await target.submit({ chain: [{ service: "work" }], services: { work } });
    await target.until(async () => (await logOf(run)).includes("ready"));
    await target.control(run, { cancel: true });
    await target.finished(run);
    await target.until(async () => (await target.pods(run)).length === 0);
    // The kept log is completed just after the pod has gone.
    const log = await target.until(async () => logOf(run).then((lines) => lines.includes("tool cleaned up") && lines), {
      timeoutMs: 60_000,
      explain: async () => `the kept log is ${JSON.stringify(await logOf(run))}`,
    });
    expect(log.filter((line) => line !== "Terminated" && !line.startsWith("baton: ")).sort()).toEqual(
      [...words, "ready", "tool cleaned up"].sort(),
    );
  });

  // On their first attempt these signal their pod's first process, as a kubelet does before it says why.
  const rest = { returns: ["attempt"], cache: {}, retry: { backoff: "1s" } };
  test.each([
    [
      "Python",
      python(
        `import os, signal, time
def main(task):
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        if task.attempt == 1:
            os.kill(os.getsid(0), signal.SIGTERM)
            time.sleep(600)
    finally:
        return task.attempt`,
        rest,
      ),
    ],
    [
      "Node",
      node(
        `export default (_, task) => task.attempt > 1 ? task.attempt : new Promise((done) => {
          process.on("SIGTERM", () => done(1));
          setInterval(() => {}, 1000);
          process._kill(${process.env.BATON_TEST_REUSE ? "process.ppid" : "process.pid"}, 15);
        });`,
        rest,
      ),
    ],
    [
      "sh",
      sh(
        `echo 2 >"$BATON_RESULTS/attempt.json"
        grep -q '"attempt":1,' "$BATON_CALL/call.json" || exit 0
        trap 'echo 1 >"$BATON_RESULTS/attempt.json"; exit 0' TERM
        kill -TERM 0; sleep 600 & wait`,
        rest,
      ),
    ],
  ])("in %s is never done or cached, though it ends as if it were", async (_, work) => {
    const spec = { chain: [{ service: "work" }], services: { work } };
    const run = await target.run(spec);
    const [{ status }] = await target.tasks(run);
    expect(status.attempts.map(({ reason }) => reason)).toEqual(["Evicted", "Succeeded"]);
    expect([status.losses, status.failures]).toEqual([1, undefined]);
    const again = await target.run(spec);
    expect((await target.tasks(again))[0].status.reason).toBe("Cached");
    expect(await target.results(again)).toEqual({ attempt: 2 });
  });
});
