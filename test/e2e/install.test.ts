import { describe, expect, test } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import { kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { accountOf, getJson, isAllowed, oneStep } from "./installed.ts";

const { finished, kube, namespace, until } = useTarget();
const inNamespace = (...args) => kubectl(["-n", namespace, ...args]);

describe.concurrent("a cluster-wide install", () => {
  test("runs the hello example through kubectl in a restricted namespace, and deletes all of it", async () => {
    await inNamespace("apply", "-f", "examples/hello.yaml");
    await inNamespace("wait", "--for=condition=Complete", "bwf/hello", "--timeout=4m");
    const { status } = await getJson("-n", namespace, "bwf/hello");
    expect(status).toMatchObject({ phase: "Succeeded", results: { message: "HELLO LI! HELLO MOHAMED!" } });
    await inNamespace("wait", "--for=condition=Succeeded", "bwf/hello", "--timeout=0");

    const stored = await Promise.all(status.resultsRefs.map((name) => kube.get("ConfigMap", namespace, name)));
    expect(stored.findLast(({ data }) => data.message)).toMatchObject({
      immutable: true,
      data: { message: '"HELLO LI! HELLO MOHAMED!"' },
    });
    expect(await inNamespace("get", "bwf")).toMatch(/^hello +Succeeded +3\/3 /m);
    expect(await inNamespace("apply", "-f", "examples/hello.yaml")).toContain("unchanged");

    const made = () => inNamespace("get", "baton,pods,configmaps", "-l", `${LABEL.workflow}=hello`, "-o", "name");
    expect(await made()).toContain("task.baton.dev/");
    await inNamespace("delete", "-f", "examples/hello.yaml");
    await until(async () => (await made()) === "", { explain: made });
  });

  test("refuses a run in its own namespace", async ({ onTestFinished }) => {
    const metadata = { namespace: "baton-system", name: namespace };
    onTestFinished(() => kube.delete("Workflow", metadata.namespace, metadata.name));
    const draft = { apiVersion: "baton.dev/v1alpha1", kind: "Workflow", metadata, spec: oneStep };
    const run = await finished(await kube.create("Workflow", draft));
    expect(run.status).toMatchObject({ phase: "Failed", message: expect.stringContaining("runs nothing in its own") });
    const labelSelector = `${LABEL.run}=${run.metadata.uid}`;
    expect((await kube.list("Task", { namespace: "baton-system", labelSelector })).items).toEqual([]);
  });

  test("runs the operator as a user other than root, on a read-only file system", async () => {
    const inOperator = (...command) => kubectl(["-n", "baton-system", "exec", "deployment/baton", "--", ...command]);
    expect(await inOperator("id", "-u")).toBe("65532\n");
    await expect(inOperator("touch", "/tmp/file")).rejects.toThrow("Read-only file system");
  });

  test.each([
    [true, { verb: "create", resource: "pods", namespace }],
    [false, { verb: "get", resource: "secrets", namespace }],
    [false, { verb: "list", resource: "secrets" }],
    [false, { verb: "get", resource: "secrets", namespace: "baton-system" }],
    [false, { verb: "create", resource: "pods", subresource: "exec", namespace }],
    [false, { verb: "create", resource: "serviceaccounts", subresource: "token", namespace }],
    [false, { verb: "update", group: "coordination.k8s.io", resource: "leases", namespace: "baton-system", name: "x" }],
  ])("answers %s when the operator asks for %j", async (allowed, request) => {
    expect(await isAllowed(kube, accountOf("baton-system"), request)).toBe(allowed);
  });

  test.each([
    ["view", ["list"]],
    ["edit", ["list", "create", "patch", "delete"]],
    ["admin", ["list", "create", "patch", "delete"]],
  ])("lets Kubernetes' %s role %j every kind, and write no status", async (role, verbs) => {
    const user = `test-${role}`;
    await inNamespace("create", "rolebinding", role, "--clusterrole", role, "--user", user);
    const may = (verb, resource, subresource) =>
      isAllowed(kube, user, { group: "baton.dev", namespace, verb, resource, subresource });
    await until(() => may("list", "workflows"));
    for (const resource of ["workflows", "chains", "tasks", "libraries", "schedules", "triggers"]) {
      for (const verb of ["list", "create", "patch", "delete"]) {
        expect(await may(verb, resource), `${verb} ${resource}`).toBe(verbs.includes(verb));
      }
      expect(await may("update", resource, "status")).toBe(false);
    }
  });
});
