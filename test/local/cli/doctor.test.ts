import { expect, it } from "vitest";
import { checkOperatorAndPod } from "../../../operator/cli/doctor/probe.ts";
import { checkStore } from "../../../operator/cli/doctor/store.ts";
import { useStore } from "../../../operator/runs/files/index.ts";
import manifest from "../../../package.json" with { type: "json" };
import { useTarget } from "../../support/target.ts";

const target = useTarget();
const { kube, namespace } = target;
const probe = { kube, namespace, timeout: 100_000, signal: new AbortController().signal };

it("learns the operator's version from a pod, and reads back a stored file", async () => {
  expect(await checkOperatorAndPod(probe)).toMatchObject({
    operator: { state: "ok", message: `version ${manifest.version}, as this command` },
    pod: { state: "ok" },
  });
  expect((await kube.list("Task", { namespace })).items).toEqual([]);
  useStore(kube, () => target.local().context.store);
  expect(await checkStore(probe)).toMatchObject({ state: "ok" });
});
