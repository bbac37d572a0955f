import { readFileSync } from "node:fs";
import pLimit from "p-limit";
import { WebSocketServer } from "ws";
import { ANNOTATION, sha256 } from "../../operator/api/names.ts";
import { isFinished, ownerOf, type Pod } from "../../operator/api/resources.ts";
import { framePrefix } from "../../operator/pods/frames.ts";
import { ownOperator } from "../e2e/faults/own-operator.ts";
import type { Relay } from "../e2e/faults/relay.ts";
import { unscheduled } from "./finisher.ts";
import { report } from "./report.ts";
import { count, expectEqual, kube, namespace, PYTHON_IMAGE, patiently, range, settle, submit } from "./rig.ts";

const ITEMS = 250;
const ARGUMENT_BYTES = 900_000;
const TARGET_MIB = 400;
const STREAM = /\/pods\/([^/]+)\/(attach|log)\?/;

/** Stands in for the kubelets of these pods: each takes its call, acknowledges it, and returns 1. */
function playNodes(relay: Relay, pods: Pod[]): Map<string, number> {
  const calls = new Map<string, number>();
  const logs = new Map<string, string>();
  const server = new WebSocketServer({ noServer: true });
  relay.answers = (request, response) => {
    const name = STREAM.exec(request.url ?? "")?.[1];
    return name !== undefined && Boolean(response.end(logs.get(name) ?? ""));
  };
  relay.answersUpgrade = (request, client, head) => {
    const name = STREAM.exec(request.url ?? "")?.[1] ?? "";
    const pod = pods.find(({ metadata }) => metadata.name === name) as Pod;
    const prefix = framePrefix(ownerOf(pod)?.uid ?? "", Number(pod.metadata.annotations?.[ANNOTATION.attempt]));
    const payload = '{"value":{"n":1}}';
    server.handleUpgrade(request, client, head, (socket) => {
      socket.on("error", () => socket.terminate()).send(Buffer.of(1));
      socket.on("message", (message: Buffer) => {
        if (message.subarray(-2).toString() !== ".\n") return;
        const lines = ["received", `result 0 ${btoa(payload)}`, `result end 1 ${sha256(payload)}`];
        calls.set(name, (calls.get(name) ?? 0) + 1);
        logs.set(name, lines.map((line) => `${prefix} ${line}\n`).join(""));
        socket.send(Buffer.from(`\x01${logs.get(name)}`));
      });
    });
    return true;
  };
  return calls;
}

function running(pod: Pod): Pod {
  const state = { running: { startedAt: pod.metadata.creationTimestamp } };
  const main = { name: "main", image: pod.spec.containers[0].image, imageID: "", ready: true, restartCount: 0, state };
  return { ...pod, status: { ...pod.status, phase: "Running", containerStatuses: [main] } };
}

/** The worst case for a new leader: every pod of a wide fan-out has started, and none has its large call. */
export async function leaderChange(): Promise<void> {
  const endings: (() => Promise<void>)[] = [];
  const hooks = { onTestFailed() {}, onTestFinished: (ending) => endings.push(ending) };
  const images = { python: PYTHON_IMAGE };
  const operator = await ownOperator({ namespace, images }, hooks, { instance: "bench" });
  // As in the operator's image.
  const start = () => operator.start({ NODE_OPTIONS: "--max-semi-space-size=2" });
  try {
    start();
    const spec = {
      args: { big: "x".repeat(ARGUMENT_BYTES) },
      chain: [{ service: "add", forEach: { item: "n", in: range(ITEMS) }, maxParallel: ITEMS }],
      services: { add: { ...unscheduled, params: { n: {}, big: {} } } },
    };
    const { metadata } = await submit(spec, undefined, operator.metadata.labels);
    await patiently(async () => (await count("Pod")) === ITEMS);
    await operator.kill();
    const { items: pods } = await kube.list("Pod", { namespace });
    await pLimit(16).map(pods, (pod) => kube.updateStatus("Pod", running(pod)));
    const calls = playNodes(operator.relay, pods);

    const { child } = start();
    await patiently(() => calls.size === ITEMS || child.exitCode !== null);
    const { status } = await patiently(async () => {
      const run = await kube.get("Workflow", namespace, metadata.name);
      return run && isFinished(run) && run;
    });
    expectEqual("the fan-out's result", status?.results, { n: range(ITEMS).fill(1) });
    expectEqual("the calls that each pod got", [...calls.values()], range(ITEMS).fill(1));
    const peak = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))?.[1]) / 1024;
    report("New leader's peak memory, 250 calls of 0.9 MB", `${peak.toFixed(0)} MiB`, {
      text: `under ${TARGET_MIB} MiB`,
      met: peak < TARGET_MIB,
    });
  } finally {
    for (const ending of endings) await ending();
  }
  await settle();
}
