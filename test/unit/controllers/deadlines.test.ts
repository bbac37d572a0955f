import { expect, test } from "vitest";
import { LABEL } from "../../../operator/api/names.ts";
import { ApiError } from "../../../operator/kube/port.ts";
import { intercepted, MINUTE, namespace, rig } from "./rig.ts";

const idle = { script: { language: "sh", source: "true" } };
const callingIdle = (service = {}) => ({ chain: [{ service: "idle" }], services: { idle: { ...idle, ...service } } });
const refusing = (kube, refusedKind, error) =>
  intercepted(kube, (method, kind) =>
    method === "create" && kind === refusedKind ? Promise.reject(error) : undefined,
  );
const quota = new ApiError(403, "Forbidden", "exceeded quota: small");

test.for([
  ["a Library", { ...callingIdle(), libraries: ["absent"] }, undefined, "WaitingForLibrary", 2, "LibraryNotFound"],
  ["a pod to start", callingIdle(), undefined, "PodStarting", 30, "StartTimeout"],
  ["room for a pod", callingIdle(), "Pod", "QuotaExceeded", 30, "QuotaExceeded"],
  ["room for a Task", { ...callingIdle(), timeout: "5m" }, "Task", "QuotaExceeded", 5, "Timeout"],
  ["a resume", { ...callingIdle(), suspend: true }, undefined, "Suspended", 60, "Timeout"],
  ["an approval", { chain: [{ approval: {} }] }, undefined, "AwaitingApproval", 60, "Timeout"],
])("the wait for %s shows its reason, and ends at its deadline", async ([, spec, refused, waiting, minutes, ended]) => {
  const { kube, start, pass, create, get } = rig({ runs: { timeout: "1h" } });
  start("only", refusing(kube, refused, quota));
  await create("Workflow", "run", spec);
  await pass(minutes * MINUTE - 5000);
  expect((await get("Workflow", "run")).status.reason).toBe(waiting);
  await pass(MINUTE / 2);
  expect((await get("Workflow", "run")).status).toMatchObject({ phase: "Failed", reason: ended });
});

test("the wait for a semaphore ends at its timeout", async () => {
  const { start, pass, create, get } = rig();
  start();
  for (const name of ["first", "second"]) {
    await create("Workflow", name, callingIdle({ semaphore: { name: "door", timeout: "1m" } }));
    await pass(1000);
  }
  await pass(MINUTE);
  expect([(await get("Workflow", "first")).status.phase, (await get("Workflow", "second")).status.reason]).toEqual([
    "Running",
    "SemaphoreTimeout",
  ]);
});

test("a run whose stored values were deleted fails, naming the ConfigMap", async () => {
  const { kube, start, pass, create, get } = rig();
  const first = start();
  await create("Workflow", "run", { ...callingIdle(), suspend: true });
  await pass(1000);
  await first.stop();
  const [catalog] = (await get("Workflow", "run")).status.catalog;
  await kube.delete("ConfigMap", namespace, catalog);
  start();
  await pass(1000);
  expect((await get("Workflow", "run")).status).toMatchObject({
    reason: "ValueLost",
    message: expect.stringContaining(catalog),
  });
});

test("a standing pool empties when it is idle, and the next call starts cold and revives it", async () => {
  const { start, pass, create, list } = rig();
  const idlePods = async () => (await list("Pod")).filter(({ metadata }) => metadata.labels[LABEL.pool]).length;
  start();
  await create("Library", "pool", { services: { idle: { ...idle, warm: { pods: 3 } } } });
  await pass(4 * MINUTE);
  expect(await idlePods()).toBe(3);
  await pass(2 * MINUTE);
  expect(await idlePods()).toBe(0);
  await create("Workflow", "run", { chain: [{ service: "idle" }], libraries: ["pool"] });
  await pass(5000);
  const [task] = await list("Task");
  expect([task.status.attempts[0].warm, await idlePods()]).toEqual([undefined, 3]);
});
