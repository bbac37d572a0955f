import { describe, expect, it } from "vitest";
import { LIMITS } from "../../operator/api/limits.ts";
import { kubectl } from "../support/commands.ts";
import { ANSWER, calling, endings, hangsOnce, ON_FIRST_ATTEMPT, provide, sh, useScene } from "./faults/scene.ts";

describe.concurrent("a pod in trouble", () => {
  const { kube, namespace, submit, finished, control, results, tasks, pods, until, ...scene } = useScene();
  const remove = (pod, options?) => kube.delete("Pod", namespace, pod, options);
  const evict = (name) =>
    kubectl(["create", "--raw", `/api/v1/namespaces/${namespace}/pods/${name}/eviction`, "-f", "-"], {
      input: JSON.stringify({ apiVersion: "policy/v1", kind: "Eviction", metadata: { name, namespace } }),
    });

  it.each([
    ["force-deleted", (pod) => remove(pod, { gracePeriodSeconds: 0 }), "PodDeleted"],
    ["evicted", evict, "Evicted"],
  ])("is replaced when it is %s, at no cost to the service's retries", async (_, harm, reason) => {
    const run = await submit(calling(hangsOnce()));
    await harm(await scene.workingPod(run));
    const task = await scene.succeeded(run);
    expect(endings(task)).toEqual([reason, "Succeeded"]);
    expect([task.status.losses, task.status.failures]).toEqual([1, undefined]);
  });

  it("fails its run when it is deleted and the budget for lost pods is spent", async () => {
    const run = await submit(calling(hangsOnce({ retry: { limit: 5, infrastructure: 0 } })));
    await remove(await scene.workingPod(run));
    expect((await finished(run)).status).toMatchObject({ phase: "Failed", cause: { reason: "PodDeleted" } });
    expect(endings((await tasks(run))[0])).toEqual(["PodDeleted"]);
  });

  it("is cleaned up only after its result is recorded, which outlives it", async () => {
    const run = await submit({ ...calling(sh(ANSWER)), podCleanup: "Always" });
    const task = await scene.succeeded(run);
    await until(async () => (await pods(run)).length === 0);
    const deleted = await until(() =>
      scene
        .witness()
        .podHistory(task)
        .find((pod) => pod.metadata.deletionTimestamp),
    );
    const recorded = scene
      .witness()
      .history(run)
      .find(({ kind, status }) => kind === "Task" && status?.resultsRefs);
    expect(BigInt(recorded.metadata.resourceVersion)).toBeLessThan(BigInt(deleted.metadata.resourceVersion));
    expect([await results(run), await results(task)]).toEqual([{ answer: "done" }, { answer: "done" }]);
  });

  it("fails no parent while it can be retried, and out of memory is named", async () => {
    const hungry = sh(`${ON_FIRST_ATTEMPT} exec awk 'BEGIN { s = "x"; while (1) s = s s }'; ${ANSWER}`, {
      resources: { limits: { memory: "32Mi" } },
      retry: { limit: 1, backoff: "2s" },
    });
    const parent = { returns: ["answer"], chain: [{ service: "hungry" }] };
    const run = await submit({ services: { hungry, parent }, chain: [{ service: "parent" }] });
    await scene.succeeded(run);
    const [, child] = await tasks(run);
    expect(endings(child)).toEqual(["OOMKilled", "Succeeded"]);
    expect(child.status.attempts[0].message).toContain("container main");
    const seen = scene.witness().history(run);
    expect(seen.map(({ status }) => status?.reason)).toContain("RetryBackoff");
    expect(seen.filter(({ status }) => status?.phase === "Failed")).toEqual([]);
  });

  const fromSecret = (name) => ({ env: [{ name: "KEY", valueFrom: { secretKeyRef: { name, key: "key" } } }] });
  const secretVolume = {
    volumes: [{ name: "keys", secret: { secretName: "absent-volume" } }],
    volumeMounts: [{ name: "keys", mountPath: "/keys" }],
  };
  const absentImage = { container: { image: "localhost/absent:1" }, pod: { imagePullPolicy: "Never" } };

  it.each([
    ["image", absentImage, "ErrImageNeverPull", "localhost/absent:1"],
    ["Secret", sh(ANSWER, fromSecret("absent-env")), "CreateContainerConfigError", "absent-env"],
    ["Secret volume", sh(ANSWER, { pod: secretVolume }), "FailedMount", "absent-volume"],
  ])("shows its missing %s, and fails after the grace period", async (_, service, reason, name) => {
    const run = await submit(calling(service));
    const { status } = await finished(run);
    const message = expect.stringContaining(name);
    expect(status).toMatchObject({ phase: "Failed", cause: { reason, message } });
    const shown = scene
      .witness()
      .history(run)
      .filter((object) => object.status?.reason === reason && !object.status.finishedAt);
    expect(shown.find(({ kind }) => kind === "Workflow")?.status).toMatchObject({ message });
    await until(async () => (await pods(run)).length === 0);
  });

  it("can be cancelled while its image is missing", async () => {
    const run = await submit(calling({ ...absentImage, retry: { limit: 10 } }));
    await scene.taskWhere(run, ({ reason }) => reason === "ErrImageNeverPull");
    await control(run, { cancel: true });
    expect((await finished(run)).status.phase).toBe("Cancelled");
    await until(async () => (await pods(run)).length === 0);
  });

  it("is given time when a volume cannot be mounted at first", async (test) => {
    const pod = { ...secretVolume, volumes: [{ name: "keys", secret: { secretName: "late" } }] };
    const run = await submit(calling(sh('cp /keys/key "$BATON_RESULTS/answer"', { pod })));
    const fieldSelector = "reason=FailedMount";
    await until(async () =>
      (await kube.list("Event", { namespace, fieldSelector })).items.some(({ message }) => message.includes('"late"')),
    );
    await provide(test, {
      apiVersion: "v1",
      kind: "Secret",
      metadata: { name: "late", namespace },
      stringData: { key: "here" },
    });
    expect(endings(await scene.succeeded(run))).toEqual(["Succeeded"]);
    expect(await results(run)).toEqual({ answer: "here" });
  });

  it("is never started for a fan-out one item too wide", async () => {
    const forEach = { item: "n", in: Array.from({ length: LIMITS.forEachItems + 1 }, (_, n) => n) };
    const run = await submit({ services: { work: sh(ANSWER) }, chain: [{ service: "work", forEach }] });
    expect((await finished(run)).status).toMatchObject({
      phase: "Failed",
      message: expect.stringMatching(/10,001.*10,000/),
    });
    expect([await tasks(run), await pods(run)]).toEqual([[], []]);
  });
});

describe.concurrent("deleting a Workflow", () => {
  const { kube, namespace, submit, until, taskWhere, workingPod } = useScene();

  it("removes all that it made, while its pods run, wait and stand ready", async () => {
    const services = {
      quick: sh(`echo a log; ${ANSWER}`),
      stuck: hangsOnce(),
      parent: { chain: [{ service: "stuck" }] },
    };
    const fanOut = { service: "parent", forEach: { item: "n", in: [1, 2, 3] }, maxParallel: 1 };
    const busy = await submit({
      services,
      warm: { ahead: 1 },
      chain: [{ service: "quick" }, fanOut, { service: "quick" }],
    });
    const waiting = await submit({ ...calling(sh(ANSWER)), workspace: { storageClassName: "absent" } });
    await Promise.all([workingPod(busy), taskWhere(waiting, ({ reason }) => reason === "Unschedulable")]);

    const kinds = ["Chain", "Task", "Pod", "ConfigMap", "PersistentVolumeClaim"] as const;
    const present = async () =>
      (await Promise.all(kinds.map((kind) => kube.list(kind, { namespace, metadataOnly: true }))))
        .flatMap(({ items }) => items)
        .filter(({ metadata }) => metadata.name !== "kube-root-ca.crt");
    expect(new Set((await present()).map(({ kind }) => kind))).toEqual(new Set(kinds));
    for (const { metadata } of [busy, waiting]) await kube.delete("Workflow", namespace, metadata.name);
    const explain = async () =>
      JSON.stringify((await present()).map(({ kind, metadata }) => `${kind} ${metadata.name}`));
    await until(async () => (await present()).length === 0, { explain, intervalMs: 1000, timeoutMs: 120_000 });
  });
});
