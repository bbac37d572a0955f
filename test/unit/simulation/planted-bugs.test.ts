import { expect, test, vi } from "vitest";
import { simulate } from "./simulate.ts";

vi.mock("../../../operator/runtime/index.ts", () => import("./no-runtime.ts"));

// Each bug wraps the operator's connection, so that the two together behave like an operator that has it.

function namesTasksAfresh(kube) {
  let made = 0;
  const renamed = (draft) => ({ ...draft, metadata: { ...draft.metadata, name: `${draft.metadata.name}-${made++}` } });
  return {
    ...kube,
    create: (kind, draft, options) => kube.create(kind, kind === "Task" ? renamed(draft) : draft, options),
  };
}

function replacesMissingPods(kube) {
  const drafts = new Map();
  return {
    ...kube,
    create(kind, draft, options) {
      if (kind === "Pod") drafts.set(draft.metadata.name, draft);
      return kube.create(kind, draft, options);
    },
    async get(kind, namespace, name) {
      const found = await kube.get(kind, namespace, name);
      return found ?? (kind === "Pod" && drafts.has(name) ? kube.create(kind, drafts.get(name)) : undefined);
    },
  };
}

const forgetsSemaphoresOnRestart = (kube) => ({
  ...kube,
  async list(kind, options) {
    const page = await kube.list(kind, options);
    for (const { status, metadata } of page.items) {
      delete status?.semaphore;
      delete metadata.annotations?.["baton.dev/semaphore"];
    }
    return page;
  },
});

const missesPodDeletions = (kube) => ({
  ...kube,
  async *watch(kind, options) {
    for await (const event of kube.watch(kind, options)) if (kind !== "Pod" || event.type !== "DELETED") yield event;
  },
});

const gathersBackwards = (kube) => ({
  ...kube,
  create(kind, draft, options) {
    const gathered =
      draft.metadata.labels?.["baton.dev/role"] === "results" && draft.metadata.ownerReferences[0].kind === "Chain";
    const reversed = ([name, text]) => [name, JSON.stringify(JSON.parse(text).reverse())];
    const data = gathered && Object.fromEntries(Object.entries(draft.data).map(reversed));
    return kube.create(kind, data ? { ...draft, data } : draft, options);
  },
});

const disownsEarlierChildren = (kube) => ({
  ...kube,
  patch: (kind, namespace, name, patch) =>
    patch.spec?.lineage ? kube.get(kind, namespace, name) : kube.patch(kind, namespace, name, patch),
});

const overwritesNewerStatuses = (kube) => ({
  ...kube,
  async updateStatus(kind, object) {
    const current = await kube.get(kind, object.metadata.namespace, object.metadata.name);
    return kube.updateStatus(kind, { ...object, metadata: (current ?? object).metadata });
  },
});

const BUGS = [
  ["writes a status decided from a stale cache", overwritesNewerStatuses, "no attempt is rewritten"],
  ["names its Tasks afresh each time", namesTasksAfresh, "one Task per call"],
  ["replaces a missing pod within the attempt", replacesMissingPods, "one pod per attempt"],
  ["forgets semaphores when it restarts", forgetsSemaphoresOnRestart, "semaphores hold"],
  ["misses the deletion of pods", missesPodDeletions, "nothing is left unfinished"],
  ["gathers a fan-out backwards", gathersBackwards, "the same results"],
  ["does not let a restarted parent pick up its child", disownsEarlierChildren, "a parent that succeeds"],
];

test.for(BUGS)("the simulation catches an operator that %s", { timeout: 600_000 }, async ([, plant, rule]) => {
  let seed = 1;
  while (!(await simulate(seed, { plant })).violations[0]?.startsWith(rule)) expect(seed++).toBeLessThan(1000);
  expect((await simulate(seed)).violations, `seed ${seed} without the bug`).toEqual([]);
});
