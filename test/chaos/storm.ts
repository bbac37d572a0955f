import { randomInt } from "node:crypto";
import { setTimeout as pause } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { isFinished, type Workflow } from "../../operator/api/resources.ts";
import { listAll } from "../../operator/kube/port.ts";
import { changeRelease, leaderOf, RELEASE } from "../e2e/faults/release.ts";
import { startWitness } from "../e2e/faults/witness.ts";
import { outputOf } from "../support/commands.ts";
import { describeRun } from "../support/describe-run.ts";
import { until } from "../support/until.ts";
import { despiteOutage, resultsOf, type Stage, secondsSince, submit, type Verdict } from "./stage.ts";
import { type Workload, workloads } from "./workloads.ts";

const RUNS = 100;
const KILLS = 20;
const API_RESTARTS_BEFORE_KILLS = [7, 14];
const PODS_DELETED_PER_KILL = 2;
const CALM_MS = 300_000;

// Deleting a pod sends SIGTERM, on which the operator would finish its writes and hand over. This makes it a crash.
const CRASH_ON_SIGTERM = "--import=data:text/javascript,process.on('SIGTERM',()=>process.reallyExit(137))";
const VALUES = { leaseDuration: "8s", extraEnv: [{ name: "NODE_OPTIONS", value: CRASH_ON_SIGTERM }] };

const all = <K extends "Workflow" | "Task" | "Pod">({ kube, namespace }: Stage, kind: K) =>
  despiteOutage(() => Array.fromAsync(listAll(kube, kind, { namespace })));

async function deletePods(stage: Stage): Promise<number> {
  const live = (await all(stage, "Pod")).filter(
    ({ metadata, status }) => !metadata.deletionTimestamp && ["Pending", "Running"].includes(status?.phase ?? ""),
  );
  const count = Math.min(PODS_DELETED_PER_KILL, live.length);
  for (let index = 0; index < count; index++) {
    const [{ metadata }] = live.splice(randomInt(live.length), 1);
    const force = index % 2 === 0 ? { gracePeriodSeconds: 0 } : {};
    await despiteOutage(() => stage.kube.delete("Pod", stage.namespace, metadata.name, force));
  }
  return count;
}

async function killOperator({ kube }: Stage): Promise<void> {
  const victim = await despiteOutage(() => leaderOf(kube));
  await despiteOutage(() => kube.deleteCollection("Pod", RELEASE.namespace, RELEASE.labelSelector));
  async function succeeded(): Promise<boolean> {
    const leader = await despiteOutage(() => leaderOf(kube));
    if (leader === "") throw new Error(`${victim} handed over its Lease, so it did not crash`);
    return leader !== victim;
  }
  await until(succeeded, { timeoutMs: 180_000, intervalMs: 250, explain: () => `nobody took over from ${victim}` });
}

async function problemWith(stage: Stage, { name, expected }: Workload, run: Workflow | undefined): Promise<string[]> {
  if (!run) return [`${name} is gone`];
  if (run.status?.phase !== "Succeeded") return [`${name} did not succeed\n${await describeRun(stage.kube, run)}`];
  const results = await resultsOf(stage, run);
  if (isDeepStrictEqual(results, expected)) return [];
  return [`${name} returned ${JSON.stringify(results)} instead of ${JSON.stringify(expected)}`];
}

/** Runs arrive in batches, so that every kill finds work under way. */
export async function storm(stage: Stage): Promise<Verdict> {
  if (process.env.CONTEXT) throw new Error("The storm restarts the API server, so it runs only on the test cluster");
  const planned = workloads(RUNS);
  const restoreRelease = await changeRelease(VALUES);
  const witness = await startWitness(stage.kube, stage.namespace);
  const startedAt = Date.now();
  let [podsDeleted, killsDuringWork] = [0, 0];
  try {
    for (let kill = 0; kill < KILLS; kill++) {
      const batch = planned.slice((kill * RUNS) / KILLS, ((kill + 1) * RUNS) / KILLS);
      for (const { name, spec } of batch) await submit(stage, name, spec);
      await pause(randomInt(500, 4000));
      podsDeleted += await deletePods(stage);
      if (API_RESTARTS_BEFORE_KILLS.includes(kill)) {
        await outputOf("test/cluster/cluster.sh", ["restart", "kube-apiserver"]);
        await all(stage, "Workflow");
        await pause(randomInt(2000, 5000));
      }
      const unfinished = (await all(stage, "Workflow")).filter((run) => !isFinished(run)).length;
      if (unfinished > 0) killsDuringWork++;
      await killOperator(stage);
      console.log(`${secondsSince(startedAt)} s: kill ${kill + 1} of ${KILLS}, with ${unfinished} runs under way`);
    }

    const calmAt = Date.now();
    const over = async (): Promise<boolean> =>
      Date.now() > calmAt + CALM_MS || (await all(stage, "Workflow")).every(isFinished);
    await until(over, { timeoutMs: 2 * CALM_MS, intervalMs: 1000 });
    const [seconds, secondsAfterLastKill] = [secondsSince(startedAt), secondsSince(calmAt)];

    const runs = new Map((await all(stage, "Workflow")).map((run) => [run.metadata.name, run]));
    const wrong = (await Promise.all(planned.map((plan) => problemWith(stage, plan, runs.get(plan.name))))).flat();
    const tasks = await all(stage, "Task");
    const figures = {
      runs: RUNS,
      "right results": RUNS - wrong.length,
      "operator kills": KILLS,
      "kills with runs under way": killsDuringWork,
      "API server restarts": API_RESTARTS_BEFORE_KILLS.length,
      "pods deleted": podsDeleted,
      tasks: tasks.length,
      pods: witness.podCount(),
      "attempts lost and retried": tasks.reduce((sum, { status }) => sum + (status?.losses ?? 0), 0),
      seconds,
      "seconds after the last kill": secondsAfterLastKill,
    };
    const leftOver = tasks
      .filter((task) => !isFinished(task))
      .map(({ metadata }) => `Task ${metadata.name} never ended`);
    return { figures, problems: [...wrong, ...leftOver, ...witness.violations] };
  } finally {
    witness.stop();
    await restoreRelease();
  }
}
