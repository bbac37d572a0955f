import { expect, test, vi } from "vitest";
import { sleep } from "../../../operator/kube/clock.ts";
import { receiptOf } from "./behaviour.ts";
import { FAULTS, NetworkFailure } from "./faulty-kube.ts";
import { FINALLY_SERVICE, SCRIPT } from "./generate.ts";
import { simulate } from "./simulate.ts";

vi.mock("../../../operator/runtime/index.ts", () => import("./no-runtime.ts"));

// Cases that generated seeds come to too seldom. Each is written out, and the seeds vary only its timing.

const SERVICES = {
  works: [{ returns: [receiptOf("works")] }],
  hangs: [
    { script: undefined, container: { image: "any" } },
    { failures: 1, hangs: true },
  ],
  flaky: [{ params: { item: {} }, returns: ["n"] }, { needsRepair: true }],
  reads: [{ params: { n: {} }, returns: ["m"] }],
  joins: [{ params: { m: {} }, returns: ["k"] }],
  fails: [{}, { failures: 1 }],
  asks: [{ children: true }, { child: { steps: [{ service: "works" }, { approval: {} }], manner: "forget" } }],
  [FINALLY_SERVICE]: [{ params: { outcome: {}, [receiptOf("works")]: { optional: true } } }],
};

function programOf(spec) {
  const entries = Object.entries(SERVICES);
  const services = Object.fromEntries(entries.map(([name, [service]]) => [name, { script: SCRIPT, ...service }]));
  const behaviours = new Map(entries.map(([name, [, how]]) => [name, { failures: 0, needsRepair: false, ...how }]));
  return { spec: { ...spec, services }, behaviours };
}

const sideBySide = (...services) => ({ parallel: services.map((service) => ({ chain: [{ service }] })) });

/** The operator learns of some of its own writes only from a watch that is seconds behind. */
const unanswered = (method, slowKind) => (kube, clock) => ({
  ...kube,
  async [method](kind, ...rest) {
    const answer = await kube[method](kind, ...rest);
    if (kind !== slowKind) return answer;
    await sleep(clock, 1000);
    throw new NetworkFailure("the answer was lost");
  },
  async *watch(kind, options) {
    for await (const event of kube.watch(kind, options)) {
      if (kind === slowKind) await sleep(clock, 3000, options.signal);
      yield event;
    }
  },
});

const TOLERANT_GRAPH = [
  {
    name: "items",
    service: "flaky",
    forEach: { item: "item", in: [1, 2, 3, 4] },
    maxParallel: 2,
    continueOnFailure: true,
  },
  { name: "next", service: "reads", after: ["items"] },
  { name: "aside", service: "works" },
];

const SCENARIOS = {
  "tolerated failures are repaired and retried, under every fault": [
    { chain: [{ graph: TOLERANT_GRAPH }, { service: "joins" }], defaults: { retry: { infrastructure: 20 } } },
    { faults: FAULTS, habits: { redo: 1 }, seeds: 6 },
  ],
  "a Task is cancelled before its pod is seen": [
    { chain: [{ service: "hangs" }] },
    { plant: unanswered("create", "Pod"), habits: { cancel: 1 } },
  ],
  "a cancel overtakes a retry whose answer was lost": [
    { chain: [{ service: "fails" }], finally: [{ service: FINALLY_SERVICE }] },
    { plant: unanswered("patch", "Chain"), habits: { cancel: 0.7, retry: 1 }, seeds: 6 },
  ],
  "an approval is withdrawn below a parent that has returned": [{ chain: [sideBySide("fails", "asks")] }, { seeds: 4 }],
  "finally follows a fan-out that failed in part inside a branch": [
    {
      chain: [
        {
          parallel: [
            {
              chain: [{ ...sideBySide("works", "fails"), forEach: { item: "item", in: [1] }, continueOnFailure: true }],
            },
          ],
        },
      ],
      finally: [{ service: FINALLY_SERVICE }],
    },
    { seeds: 1 },
  ],
};

test.for(Object.entries(SCENARIOS))("no rule is broken when %s", async ([, [spec, { seeds = 12, ...options }]]) => {
  const habits = { suspend: 0, relabel: 0, delete: 0, cancel: 0, retry: 0, ...options.habits };
  const calm = { program: programOf(spec), faults: [], outage: undefined };
  for (let seed = 1; seed <= seeds; seed++)
    expect((await simulate(seed, { ...calm, ...options, habits })).violations, `seed ${seed}`).toEqual([]);
});
