import { expect, test, vi } from "vitest";
import { ApiError } from "../../../operator/kube/port.ts";
import { REFUSAL } from "./outage.ts";
import { scenarioOf, simulate } from "./simulate.ts";
import { simulateSchedule } from "./simulate-schedule.ts";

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

/** An operator that sees every object of a kind through `distort`. */
const misreads = (misread, distort) => (kube) => {
  const seen = (object) => {
    if (object?.kind === misread) distort(object);
    return object;
  };
  const answering = (method) => [method, async (...args) => seen(await kube[method](...args))];
  return {
    ...kube,
    ...Object.fromEntries(["get", "create", "patch", "updateStatus"].map(answering)),
    async list(...args) {
      const page = await kube.list(...args);
      return { ...page, items: page.items.map(seen) };
    },
    async *watch(...args) {
      for await (const event of kube.watch(...args)) yield { ...event, object: seen(event.object) };
    },
  };
};

/** An operator whose creates of a kind go through `create`, which is given the draft and the true create. */
const miscreates = (miscreated, create) => (kube) => ({
  ...kube,
  create: (kind, draft, options) =>
    kind === miscreated
      ? create(draft, (changed) => kube.create(kind, changed, options))
      : kube.create(kind, draft, options),
});

const takesRelabelledForDeleted = (kube) => ({
  ...kube,
  async get(...args) {
    const found = await kube.get(...args);
    return found?.metadata.labels?.["baton.dev/instance"] ? undefined : found;
  },
});

const ignoresStoppedFrames = (kube) => ({
  ...kube,
  async attach(...args) {
    const attachment = await kube.attach(...args);
    async function* output() {
      for await (const chunk of attachment.output) if (!chunk.data.includes(" stopped\n")) yield chunk;
    }
    return { ...attachment, output: output() };
  },
});

const trustsExitCodes = misreads("Pod", ({ metadata, status }) => {
  if (status?.containerStatuses?.[0].state.terminated?.exitCode !== 0) return;
  Object.assign(status, { phase: "Succeeded", reason: undefined, conditions: [] });
  delete metadata.deletionTimestamp;
});

const cachesStoppedWork = miscreates("ConfigMap", (draft, create) => {
  const isEntry = draft.metadata.labels?.["baton.dev/role"] === "cache";
  const data = Object.fromEntries(Object.keys(draft.data ?? {}).map((name) => [name, '"the work was cut short"']));
  return create(isEntry ? { ...draft, data } : draft);
});

const givesUpOnFinally = miscreates("Chain", (draft, create) =>
  create(draft).catch((error) => {
    const isFinal = draft.spec.lineage.role === "finally" && REFUSAL.test(error.message);
    throw isFinal ? new ApiError(422, "Invalid", error.message) : error;
  }),
);

const hidesSkippedFinally = (kube) => ({
  ...kube,
  updateStatus(kind, object) {
    const message = object.status.message?.replace(/^finally did not run.*/ms, "");
    return kube.updateStatus(kind, { ...object, status: { ...object.status, message } });
  },
});

const blindsFinally = miscreates("Chain", (draft, create) => {
  const { lineage, inputs } = draft.spec;
  const isBlind = lineage.role === "finally" && !JSON.stringify(inputs.outcome).includes("Succeeded");
  return create(isBlind ? { ...draft, spec: { ...draft.spec, inputs: { outcome: inputs.outcome } } } : draft);
});

const startsItemsAfterFailure = misreads("Chain", ({ spec }) => {
  for (const step of spec.steps ?? []) if (step.forEach) step.continueOnFailure = true;
});

/** Gives a step of a graph the results of whichever steps have finished, and not only those of its ancestors. */
const sharesResultsInGraphs = (kube) =>
  miscreates("Chain", async (draft, create) => {
    const { ownerReferences, namespace } = draft.metadata;
    const { items } = await kube.list("Chain", { namespace });
    const { step } = draft.spec.lineage;
    const owner = items.find(({ metadata }) => metadata.uid === ownerReferences[0].uid);
    if (!owner?.spec.steps[step].graph || owner.spec.steps[step].forEach) return create(draft);
    const siblings = items.filter(
      ({ metadata, spec }) => metadata.ownerReferences[0].uid === owner.metadata.uid && spec.lineage.step === step,
    );
    const inputs = Object.assign({}, draft.spec.inputs, ...siblings.map(({ status }) => status?.outputs));
    return create({ ...draft, spec: { ...draft.spec, inputs } });
  })(kube);

const ignoresFailFast = misreads("Chain", ({ spec }) => {
  for (const step of spec.steps ?? []) delete step.failFast;
});

const ignoresMaxParallel = misreads("Workflow", ({ spec }) => delete spec.maxParallel);

const forgetsInstants = (kube) => ({
  ...kube,
  updateStatus: (kind, object) =>
    kube.updateStatus(
      kind,
      kind === "Schedule"
        ? { ...object, status: { ...object.status, lastScheduledAt: undefined, record: undefined } }
        : object,
    ),
});

const swallowsRefusedRuns = miscreates("Workflow", (draft, create) =>
  create(draft).catch((error) => {
    throw REFUSAL.test(error.message) ? new ApiError(409, "AlreadyExists", "it exists") : error;
  }),
);

const backdatesEdits = misreads("Schedule", ({ metadata, spec, status }) => {
  if (status) status.observedCron = { cron: spec.cron, timeZone: "UTC", since: metadata.creationTimestamp };
});

const allowsOverlap = misreads("Schedule", ({ spec }) => Object.assign(spec, { overlap: "Allow" }));
const keepsNoHistory = misreads("Schedule", ({ spec }) => Object.assign(spec, { successfulHistory: 0 }));

/** Few generated seeds evict a container in the middle of its work. */
const MANY_CONTAINERS = {
  faults: ["lostPod"],
  program: {
    spec: {
      chain: [{ service: "work", forEach: { item: "item", in: Array(12).fill(0) } }],
      services: { work: { container: { image: "any" }, retry: { infrastructure: 100 } } },
    },
    behaviours: new Map([["work", { failures: 0, needsRepair: false }]]),
  },
};
const OUTAGE_AT_THE_END = /"finally".*"Chain".*"from":"ending"/;

// With each bug: the rule that it breaks, a seed known to show that, and what a seed's scenario needs to have a chance.
const RUN_BUGS = [
  ["writes a status from a stale cache", overwritesNewerStatuses, "no attempt is rewritten", 55],
  ["names its Tasks afresh each time", namesTasksAfresh, "one Task per call", 16],
  ["replaces a missing pod within the attempt", replacesMissingPods, "one pod per attempt", 51],
  ["forgets semaphores when it restarts", forgetsSemaphoresOnRestart, "semaphores hold", 13, /semaphore/],
  ["misses the deletion of pods", missesPodDeletions, "nothing is left unfinished", 7],
  ["gathers a fan-out backwards", gathersBackwards, "the same results", 7, /forEach/],
  ["disowns a restarted parent's child", disownsEarlierChildren, "a parent that succeeds", 56, /children/],
  ["sweeps a relabelled run", takesRelabelledForDeleted, "nothing of a live run is swept", 54, /"large":true/],
  ["believes a stopped script", ignoresStoppedFrames, "stopped work never counts as done", 117],
  [
    "believes a stopped container",
    trustsExitCodes,
    "stopped work never counts as done",
    16,
    undefined,
    MANY_CONTAINERS,
  ],
  ["caches what no call finished", cachesStoppedWork, "only finished work is cached", 5, /cache/],
  ["gives up on finally at once", givesUpOnFinally, "finally waits for a refusal", 9, OUTAGE_AT_THE_END],
  ["hides that finally did not run", hidesSkippedFinally, "finally runs, or the status", 4, /"finally"/],
  ["gives finally no results", blindsFinally, "finally sees what succeeded", 14, /"finally"/],
  [
    "starts items after a failure",
    startsItemsAfterFailure,
    "nothing begins after",
    670,
    /forEach.*"name":"one".*"needsRepair":true/,
  ],
  ["shares results within a graph", sharesResultsInGraphs, "the right arguments", 21, /"after"/],
  ["ignores failFast", ignoresFailFast, "what no failure withdraws is run", 46, /failFast.*"needsRepair":true/],
  [
    "ignores a run's maxParallel",
    ignoresMaxParallel,
    "maxParallel holds",
    8,
    /"maxParallel":1(,"warm.*)?},"behaviours/,
  ],
];
const SCHEDULE_BUGS = [
  ["does not record a Schedule's instants", forgetsInstants, "one run per instant", 2],
  ["takes a refused run for one that exists", swallowsRefusedRuns, "no instant is lost in silence", 5],
  ["applies a new cron line to the past", backdatesEdits, "a run starts only when one is due", 22],
  ["lets runs overlap", allowsOverlap, "overlap holds", 16],
  ["keeps no history", keepsNoHistory, "history keeps the newest runs", 4],
];

const mapsAsLists = (_key, value) => (value instanceof Map ? [...value] : value);

/** A change to the operator alters what happens under a seed, and then the search goes on from it. */
const catching =
  (run) =>
  async ([bug, plant, rule, known, needs, given]) => {
    const shows = async (seed) =>
      (needs?.test(JSON.stringify(scenarioOf(seed), mapsAsLists)) ?? true) &&
      (await run(seed, { ...given, plant })).violations[0]?.startsWith(rule);
    let seed = known;
    while (!(await shows(seed))) expect(seed++).toBeLessThan(known + 2000);
    if (seed !== known) console.log(`To save the search, start "${bug}" at seed ${seed}.`);
    expect((await run(seed, given)).violations, `seed ${seed} without the bug`).toEqual([]);
  };

const [title, options] = ["the simulation catches an operator that %s", { timeout: 600_000 }];
test.for(RUN_BUGS)(title, options, catching(simulate));
test.for(SCHEDULE_BUGS)(title, options, catching(simulateSchedule));
