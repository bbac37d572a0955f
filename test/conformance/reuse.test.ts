import { afterAll, describe, expect, test } from "vitest";
import { attemptLog } from "../../operator/runs/attempt-log.ts";
import { closeFiles } from "../../operator/runs/files/index.ts";
import { runLogs } from "../../operator/runs/logs.ts";
import { useTarget } from "../support/target.ts";

const target = useTarget();

// `act` does what its argument says, and tells which process did it and how many calls that has served.
const SOURCES = {
  python: `
import os, sys, threading, time
print("loading")
me, served = os.urandom(4).hex(), 0

def main(what, task):
    global served
    served += 1
    seen = [os.getcwd(), os.environ.get("LEFT")]
    print("out", what)
    print("err", what, file=sys.stderr)
    if what == "fail": raise ValueError("no good")
    if what == "crash": os._exit(3)
    if what == "exit": os._exit(0)
    if what == "hang": time.sleep(3600)
    if what == "mess":
        os.chdir("/")
        os.environ["LEFT"] = "over"
    if what == "leak":
        def chatter():
            while True:
                time.sleep(0.01)
                print("late")
        threading.Thread(target=chatter, daemon=True).start()
    if what == "slow": time.sleep(0.2)
    return {"by": [me, served, seen, task.name]}
`,
  node: `
console.log("loading");
const me = Math.random();
let served = 0;
export default async function ({ what }, task) {
  served++;
  const seen = [process.cwd(), process.env.LEFT ?? null];
  console.log("out", what);
  console.error("err", what);
  if (what === "fail") throw new Error("no good");
  if (what === "crash") process.kill(process.pid, "SIGKILL");
  if (what === "exit") process.reallyExit(0);
  if (what === "hang") for (;;);
  if (what === "mess") {
    process.chdir("/");
    process.env.LEFT = "over";
  }
  if (what === "leak") setInterval(() => console.log("late"), 10);
  if (what === "slow") await new Promise((resolve) => setTimeout(resolve, 200));
  return { by: [me, served, seen, task.name] };
}
`,
};
const RECURSIVE = {
  python: `
def main(n, task):
    return 0 if n == 0 else 1 + task.run({"service": "down", "args": {"n": n - 1}})["depth"]
`,
  node: `export default async ({ n }, task) => (n === 0 ? 0 : 1 + (await task.run({ service: "down", args: { n: n - 1 } })).depth);`,
};

const client = () => (target.onCluster ? target.kube : target.local().kube);
afterAll(() => closeFiles(client()));
const logOf = (task) => Array.fromAsync(attemptLog(client(), task, task.status.attempts.at(-1)), ({ text }) => text);

describe.each(["python", "node"])("%s", (language) => {
  let definitions = 0;
  const act = (reuse, fields) => ({
    params: { what: {} },
    returns: ["by"],
    reuse: { pods: 1, idle: "20s", ...reuse },
    env: [{ name: "DEFINITION", value: `${language}-${definitions++}` }],
    script: { language, source: SOURCES[language] },
    ...fields,
  });
  const steps = (...whats) => whats.map((what) => ({ service: "act", args: { what }, continueOnFailure: true }));
  async function calls(service, chain) {
    const tasks = await target.tasks(await target.run({ chain, services: { act: service } }));
    return {
      tasks,
      by: tasks.map(({ status }) => status.results?.by),
      pods: tasks.map(({ status }) => status.attempts.at(-1).pod),
    };
  }

  test("one process serves calls in turn, across runs, and each keeps its own log, folder and environment", async () => {
    const service = act({ calls: 5 });
    const { tasks, by, pods } = await calls(service, steps("first", "mess", "fail", "last"));
    expect(new Set(pods).size).toBe(1);
    expect(tasks[2].status).toMatchObject({ phase: "Failed", message: expect.stringContaining("no good") });
    expect(by[3]).toEqual([by[0][0], 4, by[0][2], tasks[3].metadata.name]);
    expect(await logOf(tasks[0])).toEqual(["loading", "out first", "err first"]);
    expect(await logOf(tasks[3])).toEqual(["out last", "err last"]);

    const again = await calls(service, steps("fifth", "sixth"));
    expect(again.by.map(([me, served]) => [me === by[0][0], served])).toEqual([
      [true, 5],
      [false, 1],
    ]);
    await target.until(async () => !(await target.kube.get("Pod", target.namespace, pods[0])));
  });

  test("a call that crashes, exits, hangs or leaks ends its worker, and no other call", async () => {
    const chain = steps("crash", "exit", "hang", "leak", "slow");
    chain[2].timeout = "2s";
    const { tasks, pods } = await calls(act(), chain);
    expect(tasks.map(({ status }) => [status.reason, status.attempts.length])).toEqual([
      ["Error", 1],
      ["Error", 1],
      ["Timeout", 1],
      ["Succeeded", 1],
      ["Succeeded", 1],
    ]);
    expect(new Set(pods).size).toBe(5);
    expect(await logOf(tasks[2])).toContain("out hang");
    expect(await logOf(tasks[4])).toEqual(["loading", "out slow", "err slow"]);
  });

  test("a fan-out stays within reuse.pods, and gives its results in order", async () => {
    const items = Array.from({ length: 40 }, (_, at) => `item ${at}`);
    const run = await target.run({
      chain: [{ service: "act", forEach: { item: "what", in: items } }],
      services: { act: act({ pods: 2 }) },
    });
    const tasks = await target.tasks(run);
    expect((await target.results(run)).by.map((by) => by[3])).toEqual(tasks.map(({ metadata }) => metadata.name));
    expect(new Set(tasks.map(({ status }) => status.attempts[0].pod)).size).toBe(2);
  });

  test("a cancel ends the worker, and a deleted worker costs an infrastructure retry", async () => {
    const run = await target.submit({ chain: [{ service: "act", args: { what: "hang" } }], services: { act: act() } });
    const attempt = (number) =>
      target.until(async () =>
        (await target.tasks(run))[0]?.status?.attempts?.find((each) => each.number === number && each.startedAt),
      );
    await target.kube.delete("Pod", target.namespace, (await attempt(1)).pod);
    const { pod } = await attempt(2);
    expect((await target.finished(await target.control(run, { cancel: true }))).status.phase).toBe("Cancelled");
    expect((await target.tasks(run))[0].status.attempts.map(({ reason }) => reason)).toEqual([
      "PodDeleted",
      "Cancelled",
    ]);
    await target.until(async () => !(await target.kube.get("Pod", target.namespace, pod)));
  });

  test("following a run shows the log of every call", async () => {
    const run = await target.submit({ chain: steps("one", "slow", "three"), services: { act: act() } });
    const lines = await Array.fromAsync(runLogs(target.kube, run, { follow: true }), ({ text }) => text);
    expect(lines.filter((line) => line.startsWith("out")).sort()).toEqual(["out one", "out slow", "out three"]);
  });

  test("a long log is kept whole", async () => {
    const source = {
      python: "def main(): print('line\\n' * 30000, end='')",
      node: "export default () => console.log('line\\n'.repeat(29999) + 'line')",
    };
    const { tasks } = await calls({ reuse: { idle: "1s" }, script: { language, source: source[language] } }, [
      { service: "act" },
    ]);
    expect((await logOf(tasks[0])).join()).toBe(Array(30000).fill("line").join());
  });

  test("parents that hold every worker do not starve their children", async () => {
    const down = {
      children: true,
      params: { n: {} },
      returns: ["depth"],
      reuse: { pods: 1, idle: "5s" },
      script: { language, source: RECURSIVE[language] },
    };
    const run = await target.run({
      chain: [{ service: "down", forEach: { item: "n", in: [2, 1] } }],
      services: { down },
    });
    expect(await target.results(run)).toEqual({ depth: [2, 1] });
  });
});
