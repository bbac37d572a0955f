import { expect, test, vi } from "vitest";
import { mapValues } from "../../../operator/api/json.ts";
import { MANNERS } from "./behaviour.ts";
import { Chance } from "./chance.ts";
import { FAULTS } from "./faulty-kube.ts";
import { generateProgram, SCRIPT } from "./generate.ts";
import { testSeeds } from "./seeds.ts";
import { simulate } from "./simulate.ts";

vi.mock("../../../operator/runtime/index.ts", () => import("./no-runtime.ts"));

function simulateWithReuse(seed, options) {
  const program = generateProgram(new Chance(seed, "program"));
  const chance = new Chance(seed, "reuse");
  program.spec.services = mapValues(program.spec.services, (service) =>
    service.script
      ? {
          ...service,
          reuse: { pods: chance.between(1, 2), calls: chance.pick([2, 1000]), idle: chance.pick(["1s", "5m"]) },
        }
      : service,
  );
  return simulate(seed, { ...options, program });
}

testSeeds("workflows with reuse", simulateWithReuse, 60, [
  ...FAULTS,
  ...MANNERS.map((manner) => `${manner} parent`),
  "call on a worker",
  "call before its Task has a status",
  "timeout",
  "stopped work that claims success",
  "cancel",
  "retry",
]);

const forgetsAttemptsAtCreation = (kube) => ({
  ...kube,
  async list(kind, options) {
    const page = await kube.list(kind, options);
    for (const { metadata } of page.items) delete metadata.annotations?.["baton.dev/first-attempt"];
    return page;
  },
});

test("the simulation catches a new leader that overlooks an attempt recorded at a Task's creation", async () => {
  const program = () => ({
    spec: { chain: Array(30).fill({ service: "short" }), services: { short: { script: SCRIPT, reuse: {} } } },
    behaviours: new Map([["short", { failures: 0, needsRepair: false }]]),
  });
  const broken = [];
  for (let seed = 1; seed <= 40 && !broken.includes("a call runs once per attempt"); seed++) {
    expect((await simulate(seed, { program: program() })).violations, `seed ${seed}`).toEqual([]);
    const { violations } = await simulate(seed, { program: program(), plant: forgetsAttemptsAtCreation });
    broken.push(...violations.map((violation) => violation.split(":")[0]));
  }
  expect(broken).toContain("a call runs once per attempt");
});
