import { execFileSync } from "node:child_process";
import { LABEL } from "../../operator/api/names.ts";
import type { Service, WorkflowSpec } from "../../operator/api/resources.ts";
import { readResults } from "../../operator/runs/values.ts";
import { megabytes, readMetrics, restartOperator } from "./operator.ts";
import { report, reportRatio, spread } from "./report.ts";
import { addOne, count, expectEqual, kube, patiently, range, settle, timeRun } from "./rig.ts";

const [STEPS, ITEMS] = [100, 1000];
const PEERS = `${import.meta.dirname}/peers`;

const add: Service = { ...addOne, reuse: {} };
const parent: Service = {
  children: true,
  params: { count: {} },
  returns: ["n"],
  reuse: {},
  script: {
    language: "python",
    source: `def main(count, task):
    children = task.enqueue_in_parallel([{"service": "add", "args": {"n": n}} for n in range(count)], max_parallel=50)
    return [child.results["n"] for child in children]
`,
  },
};

const fanOut = (batch?: number): WorkflowSpec => ({
  chain: [{ service: "add", forEach: { item: "n", in: range(ITEMS), batch } }],
});
const everyItem = range(ITEMS).map((n) => n + 1);
const WORK: Record<string, [spec: WorkflowSpec, calls: number, result: unknown]> = {
  chain: [{ args: { n: 0 }, chain: range(STEPS).map(() => ({ service: "add" })) }, STEPS, STEPS],
  "fan-out": [fanOut(), ITEMS, everyItem],
  batch: [fanOut(50), ITEMS, everyItem],
  children: [{ args: { count: ITEMS }, chain: [{ service: "parent" }] }, ITEMS, everyItem],
};

/** Milliseconds for each call. */
async function timeWork(name: string): Promise<number> {
  const [spec, calls, expected] = WORK[name];
  const { seconds, run } = await timeRun({ ...spec, services: { add, parent } });
  expectEqual(`the result of the ${name}`, (await readResults(kube, run)).n, expected);
  await settle(["Workflow", "Chain", "Task"]);
  await patiently(async () => (await count("ConfigMap", LABEL.run)) === 0);
  return (seconds * 1000) / calls;
}

function timePeer(...flags: string[]): Record<string, number> {
  const PATH = `${execFileSync(`${PEERS}/install.sh`, { encoding: "utf8" }).trim()}:${process.env.PATH}`;
  const options = { encoding: "utf8", env: { ...process.env, PATH } } as const;
  return JSON.parse(execFileSync("python3", [`${PEERS}/short_calls.py`, ...flags], options));
}

/** BATON_BENCH_WORK=chain,batch takes only those, for tuning. */
export async function shortCalls(rounds: number): Promise<void> {
  const chosen = process.env.BATON_BENCH_WORK?.split(",") ?? Object.keys(WORK);
  const taken: Record<string, number[]> = {};
  const keep = (name: string, ms: number): void => {
    taken[name] = [...(taken[name] ?? []), ms];
    console.error(`  ${name}: ${ms.toFixed(2)}`);
  };
  for (const _ of range(rounds)) {
    for (const [peer, ...flags] of [["temporal", "--tuned"], ["celery"]])
      for (const [work, ms] of Object.entries(timePeer(peer, "--durable", ...flags))) keep(`${peer} ${work}`, ms);
    for (const work of chosen) {
      await settle();
      keep(`cold ${work}`, await timeWork(work));
      keep(work, await timeWork(work));
    }
  }
  for (const name of ["temporal chain", "temporal fan-out", "celery chain", "celery fan-out"])
    report(name, `${spread(taken[name])} ms`);
  const targets: [work: string, what: string, against: string, atMost: number][] = [
    ["chain", "100-step chain with reuse", "temporal chain", 1],
    ["fan-out", "1,000-item fan-out with reuse", "temporal fan-out", 1.5],
    ["batch", "The same with batch: 50", "celery fan-out", 0.5],
    ["children", "A parent of 1,000 children with reuse", "fan-out", 1.25],
  ];
  for (const [work, what, against, atMost] of targets.filter(([work, , against]) => taken[work] && taken[against])) {
    reportRatio(what, taken[work], taken[against], atMost, "ms", against);
    report("  From a cold start", `${spread(taken[`cold ${work}`])} ms`);
  }
}

const MEASURED: Service = {
  params: { n: {} },
  returns: ["megabytes"],
  reuse: { pods: 1, calls: 1_000_000 },
  script: {
    language: "python",
    source:
      "def main(n):\n    with open('/proc/self/statm') as sizes:\n        return int(sizes.read().split()[1]) * 4096 / 1e6\n",
  },
};

/** One worker serves 20,000 calls, a run of 1,000 at a time. */
export async function workerMemory(): Promise<void> {
  await restartOperator();
  const [worker, operator]: number[][] = [[], []];
  for (const _ of range(20)) {
    const { run } = await timeRun({ ...fanOut(), services: { add: MEASURED } });
    worker.push(((await readResults(kube, run)).megabytes as number[]).at(-1));
    await settle(["Workflow", "Chain", "Task"]);
    operator.push(megabytes(await readMetrics()));
    console.error(`  ${worker.length * ITEMS} calls: worker ${worker.at(-1)} MB, operator ${operator.at(-1)} MB`);
  }
  for (const [what, sizes] of Object.entries({ Worker: worker, Operator: operator })) {
    const met = Math.max(...sizes.slice(15)) <= 1.1 * Math.max(...sizes.slice(2, 7));
    report(`${what} memory after each 1,000 calls`, `${sizes.map((mb) => mb.toFixed(0)).join(" ")} MB`, {
      text: "flat",
      met,
    });
  }
}
