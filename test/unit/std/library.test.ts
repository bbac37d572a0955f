import { expect, test } from "vitest";
import { STD_SERVICES } from "../../../operator/api/names.ts";
import { validateResource } from "../../../operator/api/validate.ts";
import { allServices } from "../../../operator/engine/catalog.ts";
import { computedProblems } from "../../../operator/engine/computed-service.ts";
import { serviceWarnings } from "../../../operator/engine/warnings/find.ts";
import { withStd } from "../../../operator/std/library.ts";
import { MINUTE, namespace, rig } from "../controllers/rig.ts";

const libraries = withStd(new Map(), ["std"]);
const { services } = libraries.get("std").spec;
const calling = (service, given, more = {}) => ({ libraries: ["std"], chain: [{ service, with: given }], ...more });

test("std is a Library that a user could have written, with no warning", () => {
  expect(Object.keys(services)).toEqual(STD_SERVICES);
  expect(validateResource(libraries.get("std"))).toEqual([]);
  expect(Object.entries(services).flatMap(([name, service]) => computedProblems({ name, service }))).toEqual([]);
  expect(serviceWarnings(allServices({ libraries: ["std"] }, libraries), "std")).toEqual([]);
});

test("no result of std becomes an argument of its next call", () => {
  const names = (field) => new Set(Object.values(services).flatMap((service) => Object.keys(service[field] ?? {})));
  expect(names("params").intersection(names("results"))).toEqual(new Set());
});

test("a sleep has no pod, and ends on time across a restart", async () => {
  const { start, create, pass, get, list } = rig();
  const first = start("first");
  await create("Workflow", "nap", calling("sleep", { duration: "1h" }));
  await pass(40 * MINUTE);
  await first.stop();
  start("second");
  await pass(19 * MINUTE);
  expect((await get("Workflow", "nap")).status.phase).toBe("Running");
  await pass(1.1 * MINUTE);
  expect((await get("Workflow", "nap")).status.phase).toBe("Succeeded");
  expect([await list("Pod"), (await list("Task"))[0].status.attempts.length]).toEqual([[], 1]);
});

test("a sleep ends at once on a cancel or a timeout, and one with no duration fails", async () => {
  const { start, create, pass, get, kube } = rig();
  start();
  await create("Workflow", "cancelled", calling("sleep", { duration: "1d" }));
  await create("Workflow", "late", {
    libraries: ["std"],
    chain: [{ service: "sleep", with: { duration: "1d" }, timeout: "1m" }],
  });
  await create("Workflow", "own", { chain: [{ service: "nap" }], services: { nap: { builtin: "sleep" } } });
  await pass(MINUTE);
  await kube.patch("Workflow", namespace, "cancelled", { spec: { cancel: true } });
  await pass(5000);
  const ends = await Promise.all(
    ["cancelled", "late", "own"].map(async (name) => (await get("Workflow", name)).status),
  );
  expect(ends).toMatchObject([{ phase: "Cancelled" }, { reason: "Timeout" }, { reason: "InvalidArgument" }]);
});

test("a Library named std replaces the built-in one, even if it is applied just after the run", async () => {
  const { start, create, pass, get } = rig();
  start();
  await create("Workflow", "unlisted", { chain: [{ service: "sleep" }] });
  await create("Workflow", "misspelt", calling("slep"));
  await pass(3 * MINUTE);
  await create("Workflow", "early", calling("mine"));
  await pass(1000);
  await create("Library", "std", { services: { mine: { chain: [{ args: { a: 1 } }] } } });
  await create("Workflow", "hidden", calling("sleep", { duration: "1s" }));
  await pass(1000);
  const status = async (name) => (await get("Workflow", name)).status;
  expect((await status("unlisted")).message).toContain("the built-in Library std has it");
  expect((await status("misspelt")).message).toContain('there is no service "slep"; did you mean "sleep"?');
  expect([await status("early"), await status("hidden")]).toMatchObject([
    { phase: "Succeeded" },
    { reason: "UnknownService" },
  ]);
});

test("a call's account is its argument, else the default, and must be allowed either way", async () => {
  const { start, create, pass, get, list, kube } = rig({ pods: { allowedServiceAccounts: ["given", "usual"] } });
  start();
  const labelled = { namespace, name: "labelled", labels: { "baton.dev/allowed": "true" } };
  await kube.create("ServiceAccount", { apiVersion: "v1", kind: "ServiceAccount", metadata: labelled });
  const getting = (name, service_account, serviceAccountName) =>
    create(
      "Workflow",
      name,
      calling(
        "kubernetes_get",
        { api_version: "v1", kind: "Pod", name: "a", ...(service_account && { service_account }) },
        serviceAccountName && { defaults: { pod: { serviceAccountName } } },
      ),
    );
  await getting("none");
  await getting("argument", "given", "usual");
  await getting("label", "labelled");
  await getting("default", undefined, "usual");
  await getting("computed", undefined, { $from: "'us' + 'ual'" });
  await getting("bad-argument", "admin", "usual");
  await getting("bad-default", undefined, "admin");
  await pass(1000);
  const accounts = (await list("Pod")).map(({ metadata, spec }) => [
    metadata.labels["baton.dev/workflow"],
    spec.automountServiceAccountToken && spec.serviceAccountName,
  ]);
  expect(Object.fromEntries(accounts)).toEqual({
    none: false,
    argument: "given",
    label: "labelled",
    default: "usual",
    computed: "usual",
  });
  for (const name of ["bad-argument", "bad-default"])
    expect((await get("Workflow", name)).status).toMatchObject({ reason: "NotAllowed" });
});

test("git_clone runs in the install's image, and a Secret reaches its pod by name alone", async () => {
  const { start, create, pass, list } = rig({ std: { gitImage: "example.com/git:1" } });
  start();
  const envFrom = [{ configMapRef: { name: "proxy" } }];
  const more = { workspace: {}, defaults: { pod: { envFrom } } };
  await create("Workflow", "clone", calling("git_clone", { repository: "/a", auth_secret: "github" }, more));
  await pass(1000);
  expect((await list("Pod"))[0].spec.containers[0]).toMatchObject({
    image: "example.com/git:1",
    envFrom: [...envFrom, { prefix: "AUTH_", secretRef: { name: "github" } }],
  });
});
