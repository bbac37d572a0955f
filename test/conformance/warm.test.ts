import { describe, expect, test } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import { useTarget } from "../support/target.ts";
import { params, python } from "./support/services.ts";

const target = useTarget();

const tagged = (tag, rest = {}) =>
  python("import os\ndef main(n):\n    return {'n': n + 1, 'tag': os.environ['TAG']}\n", {
    params: params("n"),
    returns: ["n", "tag"],
    env: [{ name: "TAG", value: tag }],
    ...rest,
  });

async function idlePods(owner) {
  const { items } = await target.kube.list("Pod", { namespace: target.namespace, labelSelector: LABEL.pool });
  return items.filter(
    ({ metadata }) => metadata.ownerReferences[0].uid === owner.metadata.uid && !metadata.deletionTimestamp,
  );
}

const attempts = async (run) => (await target.tasks(run)).flatMap(({ status }) => status.attempts);

describe.concurrent("warm pods", () => {
  test("a Chain starts its next steps' pods ahead, uses each once and leaves none behind", async () => {
    const chain = Array.from({ length: 5 }, () => ({ service: "add" }));
    const run = await target.run({ warm: { ahead: 2 }, args: { n: 0 }, chain, services: { add: tagged("ahead") } });
    expect(run.status.results).toEqual({ n: 5, tag: "ahead" });
    const made = await attempts(run);
    expect(new Set(made.map(({ pod }) => pod)).size).toBe(5);
    expect(made.filter(({ warm }) => warm).length).toBeGreaterThanOrEqual(3);
    await target.until(async () => (await idlePods(run)).length === 0);
  });

  test("a Library's standing pool serves only the exact pod spec that it was made for, and refills", async () => {
    const services = { add: tagged("standing", { warm: { pods: 1 } }) };
    const library = await target.apply({ kind: "Library", spec: { services } });
    const waiting = await target.until(async () =>
      (await idlePods(library)).find(({ status }) => status?.phase === "Running"),
    );
    const run = await target.run({
      libraries: [library.metadata.name],
      args: { n: 0 },
      chain: [{ service: "other" }, { service: "add" }],
      services: { other: tagged("different") },
    });
    expect(run.status.results).toEqual({ n: 2, tag: "standing" });
    const [cold, warm] = await attempts(run);
    expect([cold.warm, warm.warm, warm.pod]).toEqual([undefined, true, waiting.metadata.name]);
    const pool = { namespace: target.namespace, labelSelector: `${LABEL.pool}=${waiting.metadata.labels[LABEL.pool]}` };
    await target.until(async () => (await target.kube.list("Pod", pool)).items.length === 1);
  });
});
