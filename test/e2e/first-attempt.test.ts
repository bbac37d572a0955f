import { describe, expect, test } from "vitest";
import { firstAttemptAnnotation } from "../../operator/api/first-attempt.ts";
import { ownOperator } from "./faults/own-operator.ts";
import { endings, useScene } from "./faults/scene.ts";

const scene = useScene();

const source = "served = []\ndef main(task):\n    served.append(task.name)\n    return len(served)";
const count = { returns: ["calls"], reuse: { pods: 1 }, script: { language: "python", source } };

describe.concurrent("an attempt that is recorded as its Task is created", () => {
  test("is not run again by the next leader, though no status was ever written", async (test) => {
    const operator = await ownOperator(scene, test, { instance: "first-attempt" });
    const { relay } = operator;
    const stranded = Promise.withResolvers();
    // Holds up the results of the first call whose Task has had no other write.
    relay.answers = ({ method, url }) => {
      const ofTasks = relay.requests.filter((request) => /^(POST|PUT) .*\/tasks(?!.*dryRun)/.test(request));
      const isQuiet = method === "POST" && url.includes("/configmaps") && ofTasks.at(-1)?.startsWith("POST");
      if (isQuiet) stranded.resolve(ofTasks.filter((request) => request.startsWith("POST")).length);
      return isQuiet;
    };
    operator.start();
    const run = await scene.submit(
      { services: { count }, chain: Array(5).fill({ service: "count" }) },
      operator.metadata,
    );
    const step = await stranded.promise;
    await operator.kill();
    const taskOfStep = async () => (await scene.tasks(run)).find(({ spec }) => spec.lineage.step === step - 1);
    expect((await taskOfStep()).status).toBeUndefined();

    relay.answers = undefined;
    operator.start();
    await scene.finished(run);
    const task = await taskOfStep();
    expect([endings(task), task.status.results]).toEqual([["Succeeded"], { calls: step }]);
  });

  test("cannot be claimed for a service without reuse, to skip its checks", async () => {
    const strict = { params: { amount: { type: "integer" } }, script: { language: "sh", source: "true" } };
    const run = await scene.submit({
      services: { strict },
      chain: [{ approval: {} }, { service: "strict", args: { amount: 1 } }],
    });
    const { metadata, spec } = await scene.until(async () => (await scene.tasks(run))[0]);
    const annotations = firstAttemptAnnotation({ pod: "baton-worker-none", createdAt: new Date().toISOString() });
    const forged = await scene.kube.create("Task", {
      apiVersion: "baton.dev/v1alpha1",
      kind: "Task",
      metadata: { namespace: metadata.namespace, name: "forged", labels: metadata.labels, annotations },
      spec: { service: "strict", inputs: { amount: { json: '"many"' } }, lineage: spec.lineage },
    });
    const { status } = await scene.finished(forged);
    expect([status.reason, status.attempts ?? []]).toEqual(["InvalidArgument", []]);
  });
});
