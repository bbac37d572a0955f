import { describe, expect, test } from "vitest";
import { runLogs } from "../../operator/runs/logs.ts";
import { useTarget } from "../support/target.ts";
import { atOnce, MOUNTED_REPORTER, REPORTERS, SH_REPORTER } from "./support/reporters.ts";
import { node, python, sh } from "./support/services.ts";

const { kube, run, submit, control, finished, tasks, pods, until } = useTarget();

describe.concurrent("what a call says", () => {
  test("its progress reaches its status while it runs, with no token, and stays out of its log", async () => {
    const services = { ...REPORTERS, mounted: MOUNTED_REPORTER, sh: SH_REPORTER };
    const root = await submit({ ...atOnce(services), args: { wait: 600 } });
    const attempts = await until(async () => {
      const shown = (await tasks(root)).flatMap(({ status }) => status?.attempts ?? []);
      return shown.filter(({ progress }) => progress?.done === 3000).length === 6 && shown;
    });
    expect(attempts.map(({ progress }) => progress.total)).toEqual(Array(6).fill(4000));
    expect(attempts.filter(({ delivery }) => delivery === "mount")).toHaveLength(1);
    expect(JSON.stringify(await pods(root))).not.toMatch(/serviceAccountToken|BATON_TOKEN_FILE"/);
    expect(await Array.fromAsync(runLogs(kube, root, {}))).toEqual([]);
    await finished(await control(root, { cancel: true }));
  });

  test("a wrong report fails the call, in the same words in each language", async () => {
    const services = {
      python: python("def main(task):\n    task.gauge('rows_total', 1)\n"),
      node: node("export default (_, task) => task.gauge('rows_total', 1);"),
    };
    const { chain } = atOnce(services);
    const root = await run({ chain: [{ ...chain[0], failFast: false }], services });
    expect((await tasks(root)).map(({ status }) => status.message)).toEqual(
      Array(2).fill("task.gauge: the name of a gauge cannot end in _total, _bucket, _sum or _count"),
    );
  });

  test("a failure's message is plain text that leads with the last line, in finally's outcome too", async () => {
    const check = sh(
      String.raw`printf '\033[32mPASS\033[0m one\n10%%\r100%%\n\033[31mFAIL\033[0m two\n\033[0m\n'; exit 1`,
    );
    const notify = python("def main(outcome):\n    raise ValueError('\\x1b[1m' + repr(outcome['message']))\n", {
      params: { outcome: {} },
    });
    const root = await run({
      chain: [{ service: "check" }],
      finally: [{ service: "notify" }],
      services: { check, notify },
    });
    expect(root.status.cause.message).toBe("exit code 1: FAIL two\nBefore that:\nPASS one\n100%");
    expect(root.status.message).toMatch(/\(notify\) failed: 'Task \S+ \(check\) failed: exit code 1: FAIL two\\n/);
    expect(JSON.stringify([root, ...(await tasks(root))].map(({ status }) => status))).not.toContain("\\u001b");
  });
});
