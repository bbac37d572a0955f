import { describe, expect, it } from "vitest";
import { LIMITS } from "../../operator/api/limits.ts";
import { probing, SDKS } from "../conformance/sdk/probe.ts";
import { kubectl } from "../support/commands.ts";
import { ownOperator } from "./faults/own-operator.ts";
import { ANSWER, calling, endings, provide, sh, useScene } from "./faults/scene.ts";

/** An admission policy and its binding, for one namespace. */
function policy(kind, namespace, rule, spec, binding = {}) {
  const shared = { apiVersion: "admissionregistration.k8s.io/v1", metadata: { name: namespace } };
  const matchConstraints = {
    namespaceSelector: { matchLabels: { "kubernetes.io/metadata.name": namespace } },
    resourceRules: [{ apiGroups: [""], apiVersions: ["v1"], ...rule }],
  };
  return [
    { ...shared, kind, spec: { matchConstraints, ...spec } },
    { ...shared, kind: `${kind}Binding`, spec: { policyName: namespace, ...binding } },
  ];
}

/** A pod whose dry run shows whether a policy is in force yet. */
function probeIn(namespace, container = {}) {
  const securityContext = { runAsNonRoot: true, seccompProfile: { type: "RuntimeDefault" } };
  const main = {
    name: "main",
    image: "any",
    securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ["ALL"] } },
    ...container,
  };
  return {
    apiVersion: "v1",
    kind: "Pod",
    metadata: { name: "probe", namespace },
    spec: { securityContext, containers: [main] },
  };
}

describe.concurrent("injected sidecars that never exit", () => {
  const scene = useScene();
  const { kube, namespace, images, submit, results, pods, until } = scene;
  // With four containers, each has less room for its termination message than a runtime may write.
  const sidecars = ["a", "b", "c"].map(
    (name) => `JSONPatch{op: "add", path: "/spec/containers/0", value: Object.spec.containers{
      name: "${name}", image: "${images.busybox}", command: ["sh", "-c", "trap exit TERM; sleep 3600 & wait"],
      securityContext: Object.spec.containers.securityContext{
        allowPrivilegeEscalation: false, capabilities: Object.spec.containers.securityContext.capabilities{drop: ["ALL"]}
      }}}`,
  );
  const mutations = [{ patchType: "JSONPatch", jsonPatch: { expression: `[${sidecars}]` } }];
  const probe = probeIn(namespace);

  it("hold up no Task, cut no result and are reclaimed", async (test) => {
    const rule = { operations: ["CREATE"], resources: ["pods"] };
    await provide(
      test,
      ...policy("MutatingAdmissionPolicy", namespace, rule, { mutations, reinvocationPolicy: "Never" }),
    );
    await until(async () => (await kube.create("Pod", probe, { dryRun: true })).spec.containers.length === 4);
    const mounting = await ownOperator(scene, test, { instance: "mounting", pods: { delivery: "mount" } });
    mounting.start();

    const atTheLimit = LIMITS.resultBytes - '""'.length;
    const cases = [[atTheLimit], [atTheLimit, mounting.metadata], [1750, mounting.metadata]];
    const check = async ([length, metadata]) => {
      const service = sh(`head -c ${length} /dev/zero | tr '\\0' x >"$BATON_RESULTS/answer"`);
      const run = await submit({ ...calling(service), podCleanup: "Never" }, metadata);
      const task = await scene.succeeded(run);
      expect(endings(task)).toEqual(["Succeeded"]);
      expect((await results(run)).answer === "x".repeat(length)).toBe(true);
      await until(async () => (await pods(run)).length === 0);
      expect(scene.witness().podHistory(task)[0].spec.containers).toHaveLength(4);
    };
    await Promise.all(cases.map(check));
  });
});

describe.concurrent("a policy against attaching", () => {
  const scene = useScene();
  const { kube, namespace, submit, results, until } = scene;

  it("makes calls travel by mount, at no cost to any retry budget, and parents work as before", async (test) => {
    const rule = { operations: ["CONNECT"], resources: ["pods/attach"] };
    const validations = [{ expression: "false", message: "nobody attaches here" }];
    await provide(
      test,
      ...policy("ValidatingAdmissionPolicy", namespace, rule, { validations }, { validationActions: ["Deny"] }),
    );
    await until(() => kube.attach(namespace, "absent").catch(({ code }) => code === 403));

    const work = sh(ANSWER, { retry: { limit: 0, infrastructure: 0 } });
    const run = await submit({ services: { work }, chain: [{ service: "work" }, { service: "work" }] });
    await scene.succeeded(run);
    expect((await scene.tasks(run)).map(({ status }) => status.attempts)).toMatchObject([
      [
        { delivery: "attach", reason: "AttachFailed", message: expect.stringContaining("nobody attaches here") },
        { delivery: "mount", reason: "Succeeded" },
      ],
      [{ delivery: "mount", reason: "Succeeded" }],
    ]);
    expect(await results(run)).toEqual({ answer: "done" });

    const parents = probing(scene);
    const args = { big: "x".repeat(5000), list: [1, 2] };
    for (const parent of await Promise.all(SDKS.map((sdk) => parents.submit(sdk, "inject", { args })))) {
      expect(await parents.answer(parent)).toMatchObject({ big: 5000, changed: [1, 2, 3] });
      expect((await parents.callsOf(parent, "probe"))[0].status.attempts).toMatchObject([{ delivery: "mount" }]);
    }
  });
});

describe.concurrent("a cluster that gives containers no standard input", () => {
  const scene = useScene();
  const { kube, namespace, submit, until } = scene;

  it("makes calls travel by mount, at no cost to any retry budget", async (test) => {
    const rule = { operations: ["CREATE"], resources: ["pods"] };
    const expression = '[JSONPatch{op: "add", path: "/spec/containers/0/stdin", value: false}]';
    const spec = { mutations: [{ patchType: "JSONPatch", jsonPatch: { expression } }], reinvocationPolicy: "Never" };
    await provide(test, ...policy("MutatingAdmissionPolicy", namespace, rule, spec));
    const probe = probeIn(namespace, { stdin: true });
    await until(async () => !(await kube.create("Pod", probe, { dryRun: true })).spec.containers[0].stdin);

    const task = await scene.succeeded(await submit(calling(sh(ANSWER, { retry: { limit: 0, infrastructure: 0 } }))));
    expect(endings(task)).toEqual(["AttachFailed", "Succeeded"]);
  });
});

describe.concurrent("an exhausted quota", () => {
  const scene = useScene();
  const { kube, namespace, submit, fresh, results, until } = scene;

  async function allow(pods, configmaps) {
    const hard = { pods: `${pods}`, configmaps: `${configmaps}` };
    const quota = { apiVersion: "v1", kind: "ResourceQuota", metadata: { name: "tight", namespace }, spec: { hard } };
    await kubectl(["apply", "-f", "-"], { input: JSON.stringify(quota) });
    const enforced = () => kubectl(["-n", namespace, "get", "quota", "tight", "-o", "jsonpath={.status.hard}"]);
    await until(async () => (await enforced()) === JSON.stringify(hard, ["configmaps", "pods"]));
  }

  it("is shown and waited out at each stage, and uses up no retry", async () => {
    await until(() => kube.get("ConfigMap", namespace, "kube-root-ca.crt"));
    await allow(0, 1);
    const run = await submit(calling(sh(ANSWER, { retry: { limit: 0, infrastructure: 0 } })));
    const waitsFor = (what) => (status) =>
      status?.reason === "QuotaExceeded" && status.message.includes(`requested: ${what}=1`);
    const runWaitsFor = (what) => until(async () => waitsFor(what)((await fresh(run)).status));
    await runWaitsFor("configmaps");

    // Room for the frozen services; then for the pod; then for its result.
    await allow(0, 2);
    await runWaitsFor("pods");
    await allow(1, 2);
    await scene.taskWhere(run, waitsFor("configmaps"));
    await allow(1, 10);
    const task = await scene.succeeded(run);
    expect(task.status.attempts).toMatchObject([{ number: 1, reason: "Succeeded" }]);
    expect(await results(run)).toEqual({ answer: "done" });
  });
});
