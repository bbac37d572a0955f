import { expect, test } from "vitest";
import { LABEL } from "../../../operator/api/names.ts";
import { ApiError } from "../../../operator/kube/port.ts";
import { intercepted, MINUTE, namespace, rig } from "../controllers/rig.ts";

const services = { idle: { script: { language: "sh", source: "true" }, warm: { pods: 2 } } };

test.for([
  "exceeded quota: small",
  "unable to create new content in namespace test because it is being terminated",
  'violates PodSecurity "restricted:latest"',
])("a pool whose pods are refused (%s) asks seldom, counts no error, and fills once it may", async (message) => {
  const { kube, start, pass, create, list } = rig();
  let [refusing, refused] = [true, 0];
  const connection = intercepted(kube, (method, kind) => {
    if (!refusing || method !== "create" || kind !== "Pod") return undefined;
    refused++;
    return Promise.reject(new ApiError(403, "Forbidden", message));
  });
  const outcomes = new Set();
  start("only", connection).context.signals.on("reconciled", (_kind, _seconds, outcome) => outcomes.add(outcome));
  await create("Library", "standing", { services });
  await pass(MINUTE - 1000);
  expect([refused, [...outcomes]]).toEqual([2, ["ok"]]);

  refusing = false;
  await pass(MINUTE);
  expect(await list("Pod")).toHaveLength(2);
});

const other = { service: "work", services: { work: { script: { language: "python", source: "def main(): pass" } } } };
const rolesOf = (pods) => pods.map(({ metadata }) => metadata.labels[LABEL.role]).sort();

test("idle pods give a full quota up to a call, and come back once nothing waits", async () => {
  const { kube, start, pass, create, list } = rig();
  const withinQuota = async (...args) => {
    if ((await list("Pod")).length >= 2) throw new ApiError(403, "Forbidden", "exceeded quota: two");
    return kube.create(...args);
  };
  start(
    "only",
    intercepted(kube, (method, ...args) =>
      method === "create" && args[0] === "Pod" ? withinQuota(...args) : undefined,
    ),
  );
  await create("Library", "standing", { services });
  await pass(1000);
  expect(rolesOf(await list("Pod"))).toEqual(["warm", "warm"]);
  await create("Task", "call", other);
  await pass(5000);
  expect(rolesOf(await list("Pod"))).toEqual(["script"]);
  await pass(MINUTE);
  expect(rolesOf(await list("Pod"))).toEqual(["script", "warm"]);
});

test.for([
  ["0/1 nodes are available: 1 Insufficient cpu.", ["script"]],
  ["0/1 nodes are available: 1 node(s) didn't match Pod's node affinity/selector.", ["script", "warm", "warm"]],
])("while a call's pod is unschedulable (%s) the pods are %j", async ([message, roles]) => {
  const { kube, start, pass, create, list, get } = rig();
  start();
  await create("Library", "standing", { services });
  await create("Task", "call", other);
  await pass(1000);
  const pod = await get("Pod", (await get("Task", "call")).status.attempts[0].pod);
  const conditions = [{ type: "PodScheduled", status: "False", reason: "Unschedulable", message }];
  kube.reportPod(pod, { phase: "Pending", conditions });
  await pass(2 * MINUTE);
  expect(rolesOf(await list("Pod"))).toEqual(roles);
  await kube.delete("Task", namespace, "call");
  await pass(MINUTE);
  expect(rolesOf(await list("Pod"))).toEqual(["warm", "warm"]);
});
