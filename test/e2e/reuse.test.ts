import { describe, expect, test } from "vitest";
import { attemptLog } from "../../operator/runs/attempt-log.ts";
import { kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { endings, provide } from "./faults/scene.ts";

const target = useTarget();
const { kube, namespace, until } = target;

const worker = (source, fields) => ({
  params: { what: { default: "" } },
  returns: ["answer"],
  reuse: { pods: 1, idle: "2m" },
  script: { language: "python", source: `import os, signal, sys, time\n${source}` },
  ...fields,
});
const calling = (work, ...whats) => ({
  services: { work },
  chain: whats.map((what) => ({ service: "work", args: { what }, continueOnFailure: true })),
});
const tasksOf = async (spec) => target.tasks(await target.run(spec));
const podOf = ({ status }) => status.attempts.at(-1).pod;
const logOf = (task) => Array.fromAsync(attemptLog(kube, task, task.status.attempts.at(-1)), ({ text }) => text);

describe.concurrent("a worker", () => {
  test("that runs out of memory fails that call alone", async () => {
    const work = worker("def main(what): return len(b'x' * (10**9 if what == 'much' else 1))", {
      resources: { limits: { memory: "64Mi" } },
    });
    const tasks = await tasksOf(calling(work, "little", "much", "little"));
    expect(tasks.map(endings)).toEqual([["Succeeded"], ["OOMKilled"], ["Succeeded"]]);
    expect(podOf(tasks[1])).toBe(podOf(tasks[0]));
  });

  test("that is evicted in mid-call has not succeeded, even if the script then returns", async () => {
    const source = `def main(what, task):
    stopped = []
    signal.signal(signal.SIGTERM, lambda *_: stopped.append(1))
    if task.attempt == 1:
        with open("/scratch/spill", "wb") as file:
            file.write(b"x" * 3_000_000)
        while not stopped:
            time.sleep(0.1)
    return task.attempt`;
    const pod = {
      volumes: [{ name: "scratch", emptyDir: { sizeLimit: "1Mi" } }],
      volumeMounts: [{ name: "scratch", mountPath: "/scratch" }],
    };
    const [task] = await tasksOf(calling(worker(source, { pod }), ""));
    expect([endings(task), task.status.results]).toEqual([["Evicted", "Succeeded"], { answer: 2 }]);
  });

  test("whose log the kubelet rotates keeps each call's own", async () => {
    // The kubelet looks at a log every 10 seconds, and gets two looks.
    const source = `def main(what):
    for _ in range(12_000 if what == "much" else 1):
        print(what.ljust(999, "."))
    time.sleep(21 if what == "much" else 0)
    return what`;
    const tasks = await tasksOf(calling(worker(source), "first", "much", "last"));
    expect(new Set(tasks.map(podOf)).size).toBe(1);
    expect(await kubectl(["-n", namespace, "logs", podOf(tasks[0]), "--limit-bytes=5000"])).not.toContain("first");
    expect(await logOf(tasks[0])).toEqual(["first".padEnd(999, ".")]);
    expect(await logOf(tasks[2])).toEqual(["last".padEnd(999, ".")]);
  });

  test("does not serve an edited definition", async () => {
    const [[before], [after]] = [
      await tasksOf(calling(worker("def main(what): return 1"), "")),
      await tasksOf(calling(worker("def main(what): return 2"), "")),
    ];
    expect([before, after].map(({ status }) => status.results.answer)).toEqual([1, 2]);
  });

  test("gives way when its Secret is rotated, at no cost to a call", async (context) => {
    const secret = {
      apiVersion: "v1",
      kind: "Secret",
      metadata: { name: "key", namespace },
      stringData: { key: "old" },
    };
    await provide(context, secret);
    const env = [{ name: "KEY", valueFrom: { secretKeyRef: { name: "key", key: "key" } } }];
    const spec = calling(worker("def main(what): return os.environ['KEY']", { env }), "");
    const [first] = await tasksOf(spec);
    await kubectl(["-n", namespace, "patch", "secret", "key", "-p", '{"stringData": {"key": "new"}}']);
    // A change to a pod has the kubelet refresh its volumes at once.
    await kubectl(["-n", namespace, "annotate", "pod", podOf(first), "example.com/refresh=1"]);
    const renewed = await until(
      async () => (await tasksOf(spec)).find(({ status }) => status.results.answer === "new"),
      { intervalMs: 2000 },
    );
    expect([first.status.results.answer, endings(renewed)]).toEqual(["old", ["Succeeded"]]);
  });
});

test("calls under way when the leader is killed run once, and its idle workers go", async () => {
  const source = `served = []
def main(what):
    served.append(what)
    print("began")
    time.sleep({"short": 4, "long": 25}.get(what, 0))
    return served`;
  const [idle] = await tasksOf(calling(worker(`${source}\n# idle`), ""));
  const work = worker(source, { reuse: { pods: 2 } });
  const run = await target.submit({
    services: { work },
    chain: [{ service: "work", forEach: { item: "what", in: ["short", "long"] } }],
  });
  await until(
    async () => (await target.tasks(run)).filter(({ status }) => status?.attempts?.[0].startedAt).length === 2,
  );
  await kubectl([
    "-n",
    "baton-system",
    "delete",
    "pod",
    "--selector",
    "app.kubernetes.io/name=baton",
    "--grace-period=1",
  ]);

  expect(await target.results(await target.finished(run))).toEqual({ answer: [["short"], ["long"]] });
  const tasks = await target.tasks(run);
  expect(tasks.map(endings)).toEqual([["Succeeded"], ["Succeeded"]]);
  expect((await logOf(tasks[1]))[0]).toBe("began");
  for (const task of [idle, ...tasks]) await until(async () => !(await kube.get("Pod", namespace, podOf(task))));
  await kubectl(["-n", "baton-system", "rollout", "status", "deployment/baton", "--timeout=3m"]);
});
