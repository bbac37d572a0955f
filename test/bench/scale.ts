import { setTimeout as sleep } from "node:timers/promises";
import { LABEL } from "../../operator/api/names.ts";
import type { WorkflowSpec } from "../../operator/api/resources.ts";
import { listAll } from "../../operator/kube/port.ts";
import { startFinisher, unscheduled } from "./finisher.ts";
import { cpuSeconds, megabytes, readMetrics, restartOperator, since, writes } from "./operator.ts";
import { report, spread } from "./report.ts";
import { count, expectEqual, follow, kube, namespace, patiently, range, settle, submit, timeRun } from "./rig.ts";

const fanOutOf = (items: number): WorkflowSpec => ({
  chain: [{ service: "add", forEach: { item: "n", in: range(items) } }],
  services: { add: unscheduled },
});
export const oneStep: WorkflowSpec = { args: { n: 0 }, chain: [{ service: "add" }], services: { add: unscheduled } };

/** Runs a fan-out until its pods are deleted, calling `meanwhile` every few seconds while it works. */
async function measureFanOut(items: number, meanwhile: () => Promise<void> = async () => {}) {
  const before = await readMetrics();
  let peak = 0;
  let done = false;
  const running = timeRun(fanOutOf(items)).finally(() => {
    done = true;
  });
  while (!done) {
    await Promise.race([sleep(20_000), running]);
    peak = Math.max(peak, megabytes(await readMetrics()));
    if (!done) await meanwhile();
  }
  const { run, seconds } = await running;
  const { data } = await kube.get("ConfigMap", namespace, run.status.resultsRefs[0]);
  expectEqual("the fan-out's result", JSON.parse(data.n), Array(items).fill(1));
  await patiently(async () => (await count("Pod", `${LABEL.run}=${run.metadata.uid}`)) === 0);
  const after = await readMetrics();
  return { seconds, spent: since(before, after), peak: Math.max(peak, megabytes(after)) };
}

async function largestObject(): Promise<number> {
  let largest = 0;
  for (const kind of ["Workflow", "Chain", "Task", "ConfigMap"] as const) {
    for await (const object of listAll(kube, kind, { namespace, labelSelector: `${LABEL.role}!=results` })) {
      largest = Math.max(largest, Buffer.byteLength(JSON.stringify(object)));
    }
  }
  return largest;
}

export async function scale(): Promise<void> {
  await restartOperator();
  const firstPods = new Map<string, () => void>();
  const finisher = await startFinisher(({ metadata }) => firstPods.get(metadata.labels[LABEL.workflow])?.());
  const waits: number[] = [];
  const smallRun = async (): Promise<void> => {
    const name = `small-${waits.length}`;
    const requested = new Promise<void>((resolve) => firstPods.set(name, resolve));
    const began = performance.now();
    await submit(oneStep, name);
    await requested;
    waits.push((performance.now() - began) / 1000);
  };
  // The first run pays for compiling the operator's code, which would flatter the ratio.
  await timeRun(fanOutOf(200));
  await settle();
  const small = await measureFanOut(1000);
  await settle();
  const large = await measureFanOut(10_000, smallRun);
  await finisher.stop();

  const ratio = cpuSeconds(large.spent) / cpuSeconds(small.spent);
  const cpu = `${cpuSeconds(large.spent).toFixed(1)} s against ${cpuSeconds(small.spent).toFixed(1)} s, ${ratio.toFixed(1)} x`;
  const largest = (await largestObject()) / 1024;
  report("10,000-item fan-out", `${large.seconds.toFixed(0)} s; 1,000 items took ${small.seconds.toFixed(0)} s`);
  report("Operator's CPU time, 10,000 against 1,000 items", cpu, { text: "at most 11", met: ratio <= 11 });
  report("Largest object but results", `${largest.toFixed(0)} KiB`, { text: "at most 256", met: largest <= 256 });
  report("API writes per item, 10,000 items", (writes(large.spent) / 10_000).toFixed(2), {
    text: "at most 8",
    met: writes(large.spent) <= 80_000,
  });
  report("Operator memory with 10,000 Tasks, peak", `${large.peak.toFixed(0)} MB`, {
    text: "under 400",
    met: large.peak < 400,
  });
  report("A small run's first pod, beside it", `${spread(waits)} s`, {
    text: "within 1 s",
    met: Math.max(...waits) <= 1,
  });
  await settle();
}

export async function memory(): Promise<void> {
  await restartOperator();
  await sleep(30_000);
  const idle = megabytes(await readMetrics());
  report("Operator memory, idle", `${idle.toFixed(0)} MB`, { text: "under 100", met: idle < 100 });

  const finisher = await startFinisher();
  const samples: number[] = [];
  for (const _ of range(12)) {
    let left = 10;
    const expired = Promise.withResolvers<void>();
    const watch = await follow("Workflow", (_run, type) => type === "DELETED" && --left === 0 && expired.resolve());
    await Promise.all(range(left).map(() => timeRun({ ...fanOutOf(25), ttl: "1s" })));
    await expired.promise;
    await watch.stop();
    samples.push(megabytes(await readMetrics()));
  }
  await finisher.stop();
  const [early, late] = [Math.max(...samples.slice(4, 8)), Math.max(...samples.slice(8))];
  report("Operator memory after each 250 Tasks of a soak", `${samples.map((mb) => mb.toFixed(0)).join(" ")} MB`, {
    text: "flat within 10%",
    met: late <= early * 1.1,
  });
  await settle();
}
