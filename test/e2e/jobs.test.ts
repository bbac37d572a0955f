import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import { rootOf, type Workflow } from "../../operator/api/resources.ts";
import { Gateway } from "../jobs/gateway.ts";
import { CGI, device, handOver, openTo, python } from "../jobs/groups.ts";
import { describeJobs } from "../jobs/jobs-suite.ts";
import { describeSnakebin } from "../jobs/snakebin-suite.ts";
import { baton, explicitKubeconfig, kubectl, type Started, start } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";

const { kube, namespace, until, finished } = useTarget();
const gateway = Object.assign(new Gateway(), { account: namespace, kube });
const OPERATOR = ["-n", "baton-system"];
let forward: Started | undefined;

async function connect() {
  forward?.child.kill();
  const args = [...OPERATOR, "port-forward", "--address=127.0.0.1", "deployment/baton", ":gateway"];
  const started = start("kubectl", args, { env: { KUBECONFIG: explicitKubeconfig() } });
  forward = started;
  const address = await until(() => /127\.0\.0\.1:\d+/.exec(started.output.stdout)?.[0], {
    explain: () => started.output.stderr,
  });
  gateway.origin = `http://${address}`;
}

/** The token of a new service account that has these verbs on ConfigMaps and Workflows. */
async function tokenWith(name: string, configMaps: string[], workflows: string[]) {
  const rules = [
    { apiGroups: [""], resources: ["configmaps"], verbs: configMaps },
    { apiGroups: ["baton.dev"], resources: ["workflows"], verbs: workflows },
  ].filter(({ verbs }) => verbs.length > 0);
  const [apiVersion, metadata] = ["rbac.authorization.k8s.io/v1", { name }];
  const subjects = [{ kind: "ServiceAccount", name, namespace }];
  const items = [
    { apiVersion: "v1", kind: "ServiceAccount", metadata },
    { apiVersion, kind: "Role", metadata, rules },
    { apiVersion, kind: "RoleBinding", metadata, subjects, roleRef: { kind: "Role", name } },
  ];
  await kubectl(["-n", namespace, "create", "-f", "-"], {
    input: JSON.stringify({ apiVersion: "v1", kind: "List", items }),
  });
  return (await kubectl(["-n", namespace, "create", "token", name])).trim();
}

beforeAll(async () => {
  gateway.token = await tokenWith("owner", ["get", "list", "create", "update", "delete"], ["create"]);
  await connect();
});
afterAll(() => void forward?.child.kill());

describeJobs(gateway);
describeSnakebin(gateway);

describe("tokens", () => {
  const hello = [python("hello", "print('hello')")];
  const copy = (to: object) => [python("copy", "print(open('/dev/input').read())", [device("input", "rbac/note"), to])];
  beforeAll(() => gateway.fill("rbac", { note: "noted" }));

  test("none, a false one, one for another audience and one of another namespace are refused", async () => {
    const forTasks = (await kubectl(["-n", namespace, "create", "token", "owner", "--audience=baton"])).trim();
    expect((await gateway.execute(hello, { token: null })).status).toBe(403);
    expect((await gateway.store("GET", "rbac/note", { token: null })).status).toBe(403);
    expect((await gateway.execute(hello, { token: "made-up" })).status).toBe(401);
    expect((await gateway.execute(hello, { token: forTasks })).status).toBe(401);
    expect((await gateway.request("GET", `${gateway.origin}/v1/default`)).status).toBe(403);
    const bearer = { token: null, headers: { authorization: `Bearer ${gateway.token}` } };
    expect((await gateway.store("GET", "rbac/note", bearer)).text).toBe("noted");
  });

  test("a job can do what its token could, and no more", async () => {
    const runner = { token: await tokenWith("runner", [], ["create"]) };
    expect((await gateway.execute(hello, runner)).text).toBe("hello\n");
    expect((await gateway.execute(copy({ name: "stdout" }), runner)).status).toBe(403);

    const reader = { token: await tokenWith("reader", ["get", "list"], ["create"]) };
    expect((await gateway.execute(copy({ name: "stdout" }), reader)).text).toBe("noted\n");
    expect((await gateway.execute(copy(device("stdout", "rbac/copy")), reader)).status).toBe(403);
    expect((await gateway.store("PUT", "rbac/copy", reader)).status).toBe(403);
    expect((await gateway.store("DELETE", "rbac/note", reader)).status).toBe(403);

    const keeper = { token: await tokenWith("keeper", ["get", "list", "create", "update"], []) };
    expect((await gateway.store("PUT", "rbac/copy", keeper)).status).toBe(201);
    const writer = {
      token: await tokenWith("writer", ["create", "update"], []),
      headers: { "x-copy-from": "rbac/note" },
    };
    expect((await gateway.store("PUT", "rbac/copy", writer)).status).toBe(403);
    expect((await gateway.execute(hello, keeper)).status).toBe(403);
    expect((await gateway.store("POST", "rbac", { ...keeper, headers: openTo("rbac/copy") })).status).toBe(403);
  });
});

test("a request is a run, whose log has what a node wrote to an undeclared stderr", async () => {
  const reply = await gateway.execute([python("grumble", "sys.exit('not today')")]);
  const id = reply.headers.get("x-baton-run") ?? "";
  expect((await baton(["get", id, "-n", namespace])).stdout).toContain("grumble");
  expect((await baton(["logs", id, "-n", namespace])).stdout).toContain("grumble: not today");
});

test("a node that exits with 0 when its pod is deleted stores nothing, and is run again", async () => {
  await gateway.fill("evicted");
  const code = `import signal, time
signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
print("first half", flush=True); time.sleep(8); print("second half")`;
  const asked = gateway.execute([python("halves", code, [device("stdout", "evicted/out")])]);
  const { status } = await until(async () =>
    (await kube.list("Task", { namespace })).items.find(
      ({ spec, status }) => spec.lineage?.stepName === "halves" && status?.attempts?.[0]?.startedAt,
    ),
  );
  await kube.delete("Pod", namespace, status?.attempts?.[0]?.pod ?? "");
  const reply = await asked;
  expect([reply.status, (await gateway.store("GET", "evicted/out")).text]).toEqual([200, "first half\nsecond half\n"]);
  expect((await gateway.podTasks(reply))[0]?.status?.attempts).toHaveLength(2);
});

test("a chain goes on through a restart of the operator, and what it stored outlives its run", async () => {
  await gateway.fill("lasting", { before: "kept" });
  const second = python("second", "print(input())", [
    device("stdin", "lasting/before"),
    device("stdout", "lasting/after"),
  ]);
  // Its connection ends with the operator that holds it.
  const asked = gateway
    .execute([python("slow", `import time; time.sleep(8)\n${handOver(second)}`, [CGI])])
    .catch(() => {});
  const slow = await until(async () =>
    (await kube.list("Task", { namespace })).items.find(
      ({ spec, status }) => spec.lineage?.stepName === "slow" && status?.phase === "Running",
    ),
  );
  await kubectl([...OPERATOR, "delete", "pod", "-l", "app.kubernetes.io/name=baton"]);
  await kubectl([...OPERATOR, "rollout", "status", "deployment/baton", "--timeout=3m"]);
  await asked;
  const id = rootOf(slow).name;
  const run = await finished((await kube.get("Workflow", namespace, id)) as Workflow);
  expect(run.status).toMatchObject({ phase: "Succeeded", counts: { total: 3 } });

  await kube.delete("Workflow", namespace, id);
  const ofRun = { namespace, labelSelector: `${LABEL.workflow}=${id}` };
  await until(async () => (await kube.list("ConfigMap", ofRun)).items.length === 0);
  await connect();
  expect((await gateway.store("GET", "lasting/after")).text).toBe("kept\n");
});
