import { describe, expect, it } from "vitest";
import { ownerOf } from "../../operator/api/resources.ts";
import { mainState } from "../../operator/pods/state.ts";
import { kubectl } from "../support/commands.ts";
import { openGate } from "./faults/gates.ts";
import { bind, PLACED_BY_HAND, reportPod, strand } from "./faults/ghost-node.ts";
import { ownOperator } from "./faults/own-operator.ts";
import { ANSWER, calling, endings, hangsOnce, sh, useScene } from "./faults/scene.ts";

const scene = useScene();
const { kube, namespace, images, submit, control, fresh, finished, results, tasks, pods, until } = scene;

const command = ["sh", "-c", `echo '{"answer":"done"}' >"$BATON_RESULTS_FILE"`];
const container = { returns: ["answer"], container: { image: images.busybox, command } };
const slowly = { intervalMs: 1000 };

describe.concurrent("a lost node", () => {
  const placedByHand = calling({
    ...container,
    pod: { schedulerName: PLACED_BY_HAND, terminationGracePeriodSeconds: 1 },
  });
  const podOf = (run, attempt) =>
    until(
      async () => (await pods(run)).find(({ metadata }) => metadata.name.endsWith(`-${attempt}`))?.metadata.name,
      slowly,
    );

  async function recovers(run) {
    const realNode = await kubectl([
      "get",
      "nodes",
      "-l",
      "kubernetes.io/os",
      "-o",
      "jsonpath={.items[0].metadata.name}",
    ]);
    await bind(namespace, await podOf(run, 2), realNode);
    expect(endings(await scene.succeeded(run))).toEqual(["NodeLost", "Succeeded"]);
  }

  it("ends the attempt, and what it reports on its return changes nothing", async (test) => {
    const run = await submit(placedByHand);
    const pod = await podOf(run, 1);
    await strand(test, namespace, pod);
    await recovers(run);

    await reportPod(namespace, pod, "Failed", { terminated: { exitCode: 1, reason: "Error" } });
    const { generation } = (await control(run, { ttl: "1h" })).metadata;
    await until(async () => (await fresh(run)).status.observedGeneration === generation);
    expect(endings(await scene.succeeded(run))).toEqual(["NodeLost", "Succeeded"]);
    expect(await results(run)).toEqual({ answer: "done" });
  });

  it("is noticed when it happened while the operator was down", async (test) => {
    const operator = await ownOperator(scene, test, { instance: "node", pods: { lostNodeTimeout: "5s" } });
    operator.start();
    const run = await submit(placedByHand, operator.metadata);
    const pod = await podOf(run, 1);
    await operator.kill();
    await strand(test, namespace, pod);
    await until(
      async () => (await kube.get("Pod", namespace, pod)).status.conditions.some(({ status }) => status === "False"),
      slowly,
    );
    operator.start();
    await recovers(run);
  });
});

describe.concurrent("an operator that is down", () => {
  it("finds out which pods were deleted, which finished, and which did both", async (test) => {
    const operator = await ownOperator(scene, test, { instance: "downtime" });
    operator.start();
    const gated = sh(`until [ -e /dev/shm/go ]; do sleep 0.3; done; ${ANSWER}`);
    const gatedOnce = sh(
      `grep -q '"attempt": *2[,}]' "$BATON_CALL/call.json" && touch /dev/shm/go; ${gated.script.source}`,
    );
    const runs = await Promise.all(
      [hangsOnce(), gated, gatedOnce].map((service) => submit(calling(service), operator.metadata)),
    );
    const [deleted, done, doneAndDeleted] = await Promise.all(runs.map(scene.workingPod));
    await operator.kill();

    for (const pod of [done, doneAndDeleted]) {
      await openGate(namespace, pod, "/dev/shm/go");
      await until(async () => mainState(await kube.get("Pod", namespace, pod)).terminated);
    }
    for (const pod of [deleted, doneAndDeleted]) await kube.delete("Pod", namespace, pod, { gracePeriodSeconds: 0 });
    operator.start();
    expect((await Promise.all(runs.map(scene.succeeded))).map(endings)).toEqual([
      ["PodDeleted", "Succeeded"],
      ["Succeeded"],
      ["PodDeleted", "Succeeded"],
    ]);
    for (const run of runs) expect(await results(run)).toEqual({ answer: "done" });
  });
});

describe.concurrent("watches", () => {
  it("that lag by 30 s, with a crash after creating pods, leave each attempt one pod", async (test) => {
    const operator = await ownOperator(scene, test, { instance: "lagging" });
    const parallel = [{ chain: [{ service: "script" }] }, { chain: [{ service: "container" }] }];
    const run = await submit({ services: { script: sh(ANSWER), container }, chain: [{ parallel }] }, operator.metadata);
    const createsPod = (request) => /^POST \S+\/pods\?/.test(request);
    operator.relay.watchDelayMs = 30_000;
    operator.relay.withholds = createsPod;
    operator.start();
    const made = await until(async () => (await pods(run)).length === 2 && pods(run));
    await operator.kill();

    operator.relay.withholds = () => false;
    operator.start();
    await scene.succeeded(run);
    const adopters = await tasks(run);
    expect(adopters.map(endings)).toEqual([["Succeeded"], ["Succeeded"]]);
    expect(made.map((pod) => ownerOf(pod).uid).sort()).toEqual(adopters.map(({ metadata }) => metadata.uid).sort());
    expect(operator.relay.requests.filter(createsPod)).toHaveLength(2);
  });

  it("that go silent are replaced, and what they missed is seen", async (test) => {
    const operator = await ownOperator(scene, test, { instance: "silent" });
    operator.start();
    const watches = (of) => operator.relay.requests.filter((request) => request.includes(`${of}?watch=true`)).length;
    await scene.succeeded(await submit(calling(sh(ANSWER)), operator.metadata));
    await until(() => operator.relay.silenceWatches() > 0);
    const before = watches("workflows");
    await scene.succeeded(await submit(calling(container), operator.metadata));
    expect(watches("workflows")).toBeGreaterThan(before);
  });
});

describe.concurrent("a semaphore", () => {
  it("neither leaks nor over-grants when the operator restarts and holders are cancelled, deleted and lost", async (test) => {
    const operator = await ownOperator(scene, test, { instance: "semaphore" });
    operator.start();
    const semaphore = { name: "one" };
    const [runs, claimants] = [[], []];
    for (const service of [
      hangsOnce({ semaphore }),
      hangsOnce({ semaphore }),
      hangsOnce({ semaphore }),
      sh(ANSWER, { semaphore }),
    ]) {
      runs.push(await submit(calling(service), operator.metadata));
      claimants.push(await scene.taskWhere(runs.at(-1), (status) => status.semaphore));
    }
    const [cancelled, deleted, lost, last] = runs;
    await scene.workingPod(cancelled);
    await operator.kill();
    operator.start();
    await control(cancelled, { cancel: true });
    await scene.workingPod(deleted);
    await kube.delete("Workflow", namespace, deleted.metadata.name);
    await kube.delete("Pod", namespace, await scene.workingPod(lost), { gracePeriodSeconds: 0 });
    const [retried] = await Promise.all([lost, last].map(scene.succeeded));
    expect((await finished(cancelled)).status.phase).toBe("Cancelled");

    const version = ({ metadata }) => BigInt(metadata.resourceVersion);
    const lives = claimants.map(scene.witness().podHistory);
    const stopped = lives.slice(0, 2).map((life) => life.find((pod) => mainState(pod).terminated));
    const returned = scene
      .witness()
      .history(lost)
      .find(({ kind, status }) => kind === "Task" && status?.resultsRefs);
    for (const [place, end] of [...stopped, returned].entries())
      expect(version(end)).toBeLessThan(version(lives[place + 1][0]));
    expect(endings(retried)).toEqual(["PodDeleted", "Succeeded"]);
  });
});

describe.concurrent("broken and huge objects", () => {
  const step = '{"service":"work"}';
  const work = `"services":${JSON.stringify({ work: sh(ANSWER) })}`;
  const nested = (depth, inner) => `${'{"parallel":[{"chain":['.repeat(depth)}${inner}${"]}]}".repeat(depth)}`;
  const list = JSON.stringify(Array.from({ length: 1000 }, (_, n) => n));
  const specs = {
    "deep-value": `${work},"chain":[${step}],"args":{"x":${"[".repeat(9000)}1.5${"]".repeat(9000)}}`,
    "deep-steps": `${work},"chain":[${nested(300, step)}]`,
    "not-a-step": `${work},"chain":[${nested(3, '{"service":7,"parallel":null}')}]`,
    "huge-value": `${work},"chain":[${step}],"args":{"x":"${"x".repeat(1_200_000)}"}`,
    "costly-when": `${work},"args":{"l":${list}},"chain":[{"service":"work","when":"l.all(a, l.all(b, l.all(c, a + b + c >= 0)))"}]`,
  };

  it("are refused one by one, in a list or a watch, and stall no other run", async (test) => {
    const operator = await ownOperator(scene, test, { instance: "broken" });
    const create = (suffix) =>
      Array.fromAsync(Object.entries(specs), async ([name, spec]) => {
        const metadata = JSON.stringify({ ...operator.metadata, name: `${name}-${suffix}` });
        const input = `{"apiVersion":"baton.dev/v1alpha1","kind":"Workflow","metadata":${metadata},"spec":{${spec}}}`;
        await kubectl(["create", "--raw", `/apis/baton.dev/v1alpha1/namespaces/${namespace}/workflows`, "-f", "-"], {
          input,
        });
        return kube.get("Workflow", namespace, `${name}-${suffix}`);
      });
    const listed = await create("listed");
    const { child } = operator.start();
    await until(() => operator.relay.requests.some((request) => request.includes("workflows?watch=true")));
    const watched = await create("watched");
    await scene.succeeded(await submit(calling(sh(ANSWER)), operator.metadata));
    for (const run of [...listed, ...watched]) {
      const { status } = await finished(run, { ...slowly, timeoutMs: 60_000 });
      expect(status, run.metadata.name).toMatchObject({ phase: "Failed", message: expect.stringMatching(/\w/) });
      expect(await pods(run)).toEqual([]);
    }
    expect([child.exitCode, child.signalCode]).toEqual([null, null]);
  });
});
