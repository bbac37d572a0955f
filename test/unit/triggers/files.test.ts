import { expect, test } from "vitest";
import { DEFINITIONS, search } from "../../../operator/controllers/files/holders.ts";
import { ApiError } from "../../../operator/kube/port.ts";
import { Wanted } from "../../../operator/store/wanted.ts";
import { intercepted, namespace, rig } from "../controllers/rig.ts";

test("the sweep of the store sees what a Trigger names, and does without the CRD but not without the right", async () => {
  const { kube, create } = rig();
  const [ofTrigger, ofRun] = ["a".repeat(64), "b".repeat(64)];
  await create("Trigger", "hook", { workflow: { args: { file: ofTrigger } } });
  await create("Workflow", "run", { args: { file: ofRun } });
  async function unseen(code?: number) {
    const connection = intercepted(kube, (_method, kind) =>
      code && kind === "Trigger" ? Promise.reject(new ApiError(code, "", "refused")) : undefined,
    );
    const wanted = new Wanted([ofTrigger, ofRun]);
    await search(connection, namespace, DEFINITIONS, wanted);
    return [...wanted.unseen];
  }
  expect([await unseen(), await unseen(404)]).toEqual([[], [ofTrigger]]);
  await expect(unseen(403)).rejects.toThrow("refused");
});
