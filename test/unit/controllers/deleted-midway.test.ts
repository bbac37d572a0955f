import { describe, expect, test } from "vitest";
import { LABEL } from "../../../operator/api/names.ts";
import { intercepted, namespace, rig } from "./rig.ts";

const idle = { script: { language: "sh", source: "true" } };

/** Deletes a run while the answer to one of its reconciles' requests is on the way, then lists the next run's pods. */
async function podsOfNextRun(spec, slowMethod, slowKind) {
  const { kube, start, pass, create, list } = rig();
  const delay = Promise.withResolvers();
  let delayed = 0;
  start(
    "only",
    intercepted(kube, (method, kind, ...args) => {
      if (method !== slowMethod || kind !== slowKind || delayed++ > 0) return undefined;
      return kube[method](kind, ...args).finally(() => delay.promise);
    }),
  );
  await create("Workflow", "deleted", spec);
  await pass(1000);
  expect(delayed).toBe(1);
  await kube.delete("Workflow", namespace, "deleted");
  await pass(1000);
  delay.resolve();
  await pass(1000);
  await create("Workflow", "next", spec);
  await pass(5000);
  return (await list("Pod")).map(({ metadata }) => `${metadata.labels[LABEL.workflow]} ${metadata.labels[LABEL.role]}`);
}

describe("a run that is deleted in the middle of a reconcile", () => {
  test("takes no permit of a semaphore with it", async () => {
    const services = { guarded: { ...idle, cache: {}, semaphore: { name: "door" } } };
    const pods = await podsOfNextRun({ chain: [{ service: "guarded" }], services }, "get", "ConfigMap");
    expect(pods).toEqual(["next script"]);
  });

  test("keeps no later run from getting warm pods", async () => {
    const spec = { chain: [{ service: "idle" }, { service: "idle" }], services: { idle }, warm: { ahead: 1 } };
    expect((await podsOfNextRun(spec, "create", "Task")).sort()).toEqual(["next script", "next warm"]);
  });
});

test("a run that is relabelled, put back and deleted before the operator has seen any of that is not made anew", async () => {
  const { kube, start, pass, create } = rig();
  const made = [];
  let held = null;
  async function* lagging(options) {
    for await (const event of kube.watch("Workflow", options)) {
      await held?.promise;
      yield event;
      // The deletion itself is still on its way.
      if (held && event.type === "ADDED") await new Promise(() => {});
    }
  }
  start(
    "only",
    intercepted(kube, (method, kind, argument) => {
      if (method === "create" && kind === "Chain") made.push(argument.metadata.name);
      return method === "watch" && kind === "Workflow" ? lagging(argument) : undefined;
    }),
  );
  await create("Workflow", "run", { chain: [{ approval: {} }] });
  await pass(5000);
  held = Promise.withResolvers();
  for (const instance of ["other", null])
    await kube.patch("Workflow", namespace, "run", { metadata: { labels: { [LABEL.instance]: instance } } });
  await kube.delete("Workflow", namespace, "run");
  await pass(1000);
  held.resolve();
  await pass(1000);
  expect(made).toHaveLength(1);
});
