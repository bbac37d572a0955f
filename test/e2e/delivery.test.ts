import { describe, expect, it } from "vitest";
import { LABEL, logTailName } from "../../operator/api/names.ts";
import { kubectl } from "../support/commands.ts";
import { openGate, rotatedAway } from "./faults/gates.ts";
import { ownOperator } from "./faults/own-operator.ts";
import { ANSWER, calling, endings, provide, sh, useScene } from "./faults/scene.ts";

const GATE = "gate() { until [ -e /dev/shm/$1 ]; do sleep 0.2; done; }";
// The kubelet looks every 10 seconds for logs of over 10 MiB.
const FLOOD = 'echo first; yes "$(printf %01000d 0)" | head -n 11000';

describe.concurrent("a log that the kubelet has rotated, and a new leader", () => {
  const scene = useScene();
  const { kube, namespace, images, submit, finished, results, pods, until } = scene;
  const open = (pod, gate) => openGate(namespace, pod, `/dev/shm/${gate}`);
  const tailOf = async (pod) => (await until(() => kube.get("ConfigMap", namespace, logTailName(pod)))).data.log;
  const head = (pod) => kubectl(["-n", namespace, "logs", pod, "--limit-bytes=100"]);

  /** Lets the pod flood its log, and waits until the start is gone from it. */
  async function rotate(pod) {
    await until(async () => (await head(pod)).includes("ready"));
    await open(pod, "flood");
    await rotatedAway(namespace, pod, "ready");
  }

  async function rotatedRun(service) {
    const run = await submit(calling(service));
    const pod = await scene.workingPod(run);
    await rotate(pod);
    await open(pod, "end");
    return { run: await finished(run), pod };
  }
  const flooding = (then) => `${GATE}; echo ready; gate flood; ${FLOOD}; ${then}`;

  it("keeps a script's last words", async () => {
    const { run, pod } = await rotatedRun(sh(flooding("echo disk full; gate end; exit 3")));
    expect(run.status.phase).toBe("Failed");
    expect((await tailOf(pod)).slice(-12)).toBe("0\ndisk full\n");
  });

  it("keeps a container's results line", async () => {
    const command = ["sh", "-c", flooding(`echo '::baton-results::{"answer": 42}'; gate end`)];
    const { run } = await rotatedRun({ returns: ["answer"], container: { image: images.busybox, command } });
    expect(await results(run)).toEqual({ answer: 42 });
  });

  it("marks what was rotated while nobody led, and reads no kept pod's log again", async (test) => {
    const operator = await ownOperator(scene, test, { instance: "restarted" });
    operator.start();
    const kept = await submit({ ...calling(sh(`echo said; ${ANSWER}`)), podCleanup: "Never" }, operator.metadata);
    const run = await submit(calling(sh(flooding(`gate end; echo last; ${ANSWER}`))), operator.metadata);
    const pod = await scene.workingPod(run);
    const keptPod = await until(async () => (await pods(kept)).find(({ metadata }) => metadata.labels[LABEL.finished]));

    await operator.kill();
    await rotate(pod);
    const { requests } = operator.relay;
    requests.length = 0;
    operator.start();
    await until(() => requests.some((request) => request.includes(`${pod}/attach`)));
    await open(pod, "end");
    expect(endings(await scene.succeeded(run))).toEqual(["Succeeded"]);
    // The end of the flood may fall on either side of the rotation.
    expect(await tailOf(pod)).toMatch(/^\[(baton: lines may be missing|only the last).*\n(0*\n)*last\n$/);
    expect(requests.filter((request) => request.includes(keptPod.metadata.name))).toEqual([]);
  });
});

describe("a quota that warm pods have filled", () => {
  const scene = useScene();
  const { kube, namespace, apply, submit, until } = scene;

  it("is given up to a call", async (test) => {
    const hard = { pods: "2" };
    await provide(test, {
      apiVersion: "v1",
      kind: "ResourceQuota",
      metadata: { name: "two", namespace },
      spec: { hard },
    });
    await kubectl(["-n", namespace, "wait", "quota/two", "--for=jsonpath={.status.hard.pods}=2"]);
    const idle = { script: { language: "python", source: "def main(): pass" }, warm: { pods: 2 } };
    await apply({ kind: "Library", spec: { services: { idle } } });
    await until(async () => (await kube.list("Pod", { namespace, labelSelector: LABEL.pool })).items.length === 2);

    const task = await scene.succeeded(await submit(calling(sh(ANSWER))));
    expect(endings(task)).toEqual(["Succeeded"]);
  });
});
