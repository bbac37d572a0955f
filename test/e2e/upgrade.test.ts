import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { dump, load } from "js-yaml";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { helm, kubectl, ROOT } from "../support/commands.ts";
import { createNamespace, deleteNamespace, freshNamespaceName } from "../support/namespaces.ts";
import { useTarget } from "../support/target.ts";
import { openGate } from "./faults/gates.ts";
import { deployedValues, getJson, oneStep, operatorPods, RELEASE, WAIT } from "./installed.ts";

const { apply, finished, fresh, kube, namespace, pods, results, run, submit, tasks, until } = useTarget();

let values = "";
let isRestored = true;
const install = (chart) =>
  helm(["upgrade", "--install", ...RELEASE, chart, "-f", "-", "--force-conflicts", ...WAIT], { input: values });

beforeAll(async () => {
  values = JSON.stringify(await deployedValues());
});
afterAll(() => isRestored || install("charts/baton"));

/** The chart as a later version might be: Workflows have a new field, and the pods differ. */
function nextChart() {
  const chart = mkdtempSync(join(tmpdir(), "baton-chart-"));
  onTestFinished(() => rmSync(chart, { recursive: true }));
  cpSync(`${ROOT}charts/baton`, chart, { recursive: true });
  const edit = (file, change) => {
    const content = load(readFileSync(join(chart, file), "utf8"));
    change(content);
    writeFileSync(join(chart, file), dump(content));
  };
  edit("Chart.yaml", (content) => Object.assign(content, { version: "99.0.0" }));
  edit("files/crds/workflows.yaml", ({ spec }) => {
    spec.versions[0].schema.openAPIV3Schema.properties.spec.properties.added = { type: "string" };
  });
  return chart;
}

const hasAddedField = async () =>
  "added" in
  (await getJson("crd/workflows.baton.dev")).spec.versions[0].schema.openAPIV3Schema.properties.spec.properties;

const gated = {
  chain: [{ service: "wait" }, ...oneStep.chain],
  services: {
    ...oneStep.services,
    wait: {
      returns: ["waited"],
      script: {
        language: "sh",
        source: 'echo waiting; until [ -e /dev/shm/go ]; do sleep 0.2; done; echo once >"$BATON_RESULTS/waited"',
      },
    },
  },
};

async function waitingPod(workflow) {
  const pod = await until(async () => (await pods(workflow)).find(({ status }) => status?.phase === "Running"));
  const target = ["-n", workflow.metadata.namespace, pod.metadata.name];
  await until(async () => (await kubectl(["logs", ...target])).includes("waiting"));
  return pod.metadata.name;
}

test("helm upgrade updates the CRDs and replaces the operator under a running step", async () => {
  const workflow = await submit(gated);
  const pod = await waitingPod(workflow);
  const before = await operatorPods(kube);
  expect(await hasAddedField()).toBe(false);

  isRestored = false;
  await install(nextChart());
  expect(await hasAddedField()).toBe(true);
  await until(async () => !(await operatorPods(kube)).some((name) => before.includes(name)));

  await openGate(namespace, pod, "/dev/shm/go");
  expect((await finished(workflow)).status.phase).toBe("Succeeded");
  expect(await results(workflow)).toEqual({ waited: "once", answer: "yes" });
  expect((await tasks(workflow)).map(({ status }) => status.attempts.length)).toEqual([1, 1]);
});

test("helm uninstall deletes no user data and blocks no deletion, and a new install goes on", async () => {
  const doomedNamespace = freshNamespaceName();
  onTestFinished(() => deleteNamespace(doomedNamespace));
  await createNamespace(doomedNamespace);
  const metadata = { namespace: doomedNamespace, name: "doomed" };
  const [done, library, underWay, elsewhere] = await Promise.all([
    run(oneStep),
    apply({ kind: "Library", spec: { services: oneStep.services } }),
    submit(gated),
    kube.create("Workflow", { apiVersion: "baton.dev/v1alpha1", kind: "Workflow", metadata, spec: gated }),
  ]);
  await Promise.all([underWay, elsewhere].map(waitingPod));

  isRestored = false;
  await helm(["uninstall", ...RELEASE, ...WAIT]);
  await until(async () => (await operatorPods(kube)).length === 0);
  expect((await fresh(done)).status.phase).toBe("Succeeded");
  expect(await results(done)).toEqual({ answer: "yes" });
  expect(await fresh(library)).toEqual(library);

  await Promise.all([
    kubectl(["-n", namespace, "delete", "bwf", underWay.metadata.name, "--cascade=foreground", "--timeout=4m"]),
    kubectl(["delete", "namespace", doomedNamespace, "--timeout=4m"]),
  ]);
  await until(async () => (await tasks(underWay)).length + (await pods(underWay)).length === 0);

  const early = await submit({ chain: oneStep.chain, libraries: [library.metadata.name] });
  await install("charts/baton");
  isRestored = true;
  expect(await hasAddedField()).toBe(false);
  expect(await results(await finished(early))).toEqual({ answer: "yes" });
});
