import { describe, expect, it } from "vitest";
import { kubectl } from "../support/commands.ts";
import { openGate } from "./faults/gates.ts";
import { ownOperator } from "./faults/own-operator.ts";
import { leaderOf, RELEASE } from "./faults/release.ts";
import { ANSWER, calling, endings, sh, useScene } from "./faults/scene.ts";

const scene = useScene();
const { kube, namespace, submit, fresh, results, tasks, until } = scene;

describe.concurrent("two replicas", () => {
  const inRelease = (...args) => kubectl(["-n", RELEASE.namespace, ...args]);
  const replicas = async () => (await kube.list("Pod", RELEASE)).items.map(({ metadata }) => metadata.name);
  async function scale(count) {
    await inRelease("scale", "deployment", RELEASE.name, `--replicas=${count}`);
    await inRelease("rollout", "status", "deployment", RELEASE.name, "--timeout=3m");
    await until(async () => (await replicas()).length === count && (await replicas()).includes(await leaderOf(kube)));
  }

  it("have one leader, which hands over on SIGTERM without waiting for its Lease to expire", async (test) => {
    test.onTestFinished(() => scale(1));
    await scale(2);
    const [leader, names] = [await leaderOf(kube), await replicas()];
    const leads = async (pod) => (await inRelease("logs", pod)).includes('"msg":"leading"');
    expect(await Promise.all(names.map(leads))).toEqual(names.map((name) => name === leader));

    const gated = sh(`until [ -e /dev/shm/go ]; do sleep 0.3; done; ${ANSWER}`);
    const run = await submit({
      services: { gated, quick: sh(ANSWER) },
      chain: [{ service: "gated" }, { service: "quick" }],
    });
    const pod = await scene.workingPod(run);
    const { namespace: home, name } = RELEASE;
    const { resourceVersion } = (await kube.get("Lease", home, name)).metadata;
    await kube.delete("Pod", home, leader);
    const holders = [];
    const scope = { namespace: home, fieldSelector: `metadata.name=${name}`, resourceVersion, signal: test.signal };
    for await (const { object } of kube.watch("Lease", scope)) {
      if (object && object.spec.holderIdentity !== leader) holders.push(object.spec.holderIdentity);
      if (holders.at(-1)) break;
    }
    // A Lease that expires passes straight from one holder to the next.
    expect(holders).toEqual(["", expect.stringMatching(/^baton-/)]);

    await openGate(namespace, pod, "/dev/shm/go");
    await scene.succeeded(run);
    expect((await tasks(run)).map(endings)).toEqual([["Succeeded"], ["Succeeded"]]);
    expect(await results(run)).toEqual({ answer: "done" });
  });
});

describe.concurrent("a leader that loses its Lease", () => {
  async function leading(test, instance) {
    const leaderElection = { enabled: true, leaseName: instance, leaseDuration: "15s" };
    const operator = await ownOperator(scene, test, { instance, leaderElection, operator: { namespace: "default" } });
    const lease = { namespace: "default", name: instance };
    test.onTestFinished(() => kube.delete("Lease", lease.namespace, lease.name));
    const process = operator.start();
    await scene.succeeded(await submit({ ...calling(sh(ANSWER)), podCleanup: "Never" }, operator.metadata));
    const usurp = () => kube.patch("Lease", lease.namespace, lease.name, { spec: { holderIdentity: "another" } });
    return { ...operator, ...process, usurp, holder: () => leaderOf(kube, lease) };
  }

  it("to another exits, and leaves the Lease alone", async (test) => {
    const leader = await leading(test, `usurped-${namespace}`);
    await leader.usurp();
    expect((await leader.ended).code).toBe(1);
    expect(leader.output.stdout).toContain("lost the Lease");
    expect(await leader.holder()).toBe("another");
  });

  it("while frozen writes nothing when it wakes to work that is waiting", async (test) => {
    const leader = await leading(test, `frozen-${namespace}`);
    leader.child.kill("SIGSTOP");
    const expiresAt = Date.now() + 15_000;
    const run = await submit(calling(sh(ANSWER)), leader.metadata);
    await until(() => Date.now() > expiresAt);
    await leader.usurp();
    const before = leader.relay.requests.length;
    leader.child.kill("SIGCONT");
    expect((await leader.ended).code).toBe(1);
    expect(leader.relay.requests.slice(before).filter((request) => !request.startsWith("GET"))).toEqual([]);
    expect((await fresh(run)).status).toBeUndefined();
  });
});
