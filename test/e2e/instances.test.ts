import { afterAll, beforeAll, expect, test } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import { helm } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { accountOf, deployedValues, getJson, isAllowed, oneStep, WAIT } from "./installed.ts";

// Beside the cluster-wide install, two more serve the instance "blue", each in and for one namespace.
const [east, west, neither] = [useTarget(), useTarget(), useTarget()];
const blue = { labels: { [LABEL.instance]: "blue" } };

// Each gives its pods a different default request, which shows who made a pod.
const MARKS = new Map([
  [east, "11Mi"],
  [west, "12Mi"],
]);
let notes = [];

beforeAll(async () => {
  const { image, scriptImages, sandbox } = await deployedValues();
  notes = await Promise.all(
    [...MARKS].map(([{ namespace }, memory]) => {
      const own = { instance: "blue", watchNamespaces: [namespace], pods: { resources: { requests: { memory } } } };
      const input = JSON.stringify({ image, scriptImages, sandbox, replicas: 1, ...own });
      return helm(["install", "baton", "charts/baton", "-n", namespace, "-f", "-", ...WAIT], { input });
    }),
  );
});

afterAll(() =>
  Promise.all([east, west].map(({ namespace }) => helm(["uninstall", "baton", "-n", namespace, "--ignore-not-found"]))),
);

test("each run is handled by the one install that serves its namespace and label", async () => {
  const spec = { ...oneStep, podCleanup: "Never" };
  const unserved = await Promise.all([
    neither.submit(spec, blue),
    east.submit(spec, { labels: { [LABEL.instance]: "green" } }),
  ]);

  async function marksOnPods(target, metadata) {
    const run = await target.finished(await target.submit(spec, metadata));
    expect(await target.results(run)).toEqual({ answer: "yes" });
    return (await target.pods(run)).map((pod) => pod.spec.containers[0].resources?.requests?.memory);
  }
  expect(await Promise.all([marksOnPods(east, blue), marksOnPods(west, blue), marksOnPods(east)])).toEqual([
    ["11Mi"],
    ["12Mi"],
    [undefined],
  ]);

  // All three have finished runs made after these, so each has had its chance.
  for (const run of unserved) expect(await east.fresh(run)).toEqual(run);
});

test("a single-namespace install has no rights elsewhere, apart from reviews", async () => {
  const may = (request) => isAllowed(east.kube, accountOf(east.namespace), request);
  expect(await may({ verb: "create", resource: "pods", namespace: east.namespace })).toBe(true);
  expect(await may({ verb: "get", resource: "pods", namespace: west.namespace })).toBe(false);
  expect(await may({ verb: "list", group: "baton.dev", resource: "workflows" })).toBe(false);
  expect(await may({ verb: "create", group: "authentication.k8s.io", resource: "tokenreviews" })).toBe(true);
});

test("later releases leave the CRDs to the first, and say so", async () => {
  const { metadata } = await getJson("crd/workflows.baton.dev");
  expect(metadata.annotations["meta.helm.sh/release-namespace"]).toBe("baton-system");
  expect(notes[0]).toContain("The CRDs are managed by release baton in namespace baton-system");
});
