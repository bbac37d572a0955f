import { expect, test } from "vitest";
import { ApiError } from "../../../operator/kube/port.ts";
import { intercepted, MINUTE, rig } from "./rig.ts";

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
