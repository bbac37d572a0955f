import { vi } from "vitest";
import { mapValues } from "../../../operator/api/json.ts";
import { MANNERS } from "./behaviour.ts";
import { Chance } from "./chance.ts";
import { FAULTS } from "./faulty-kube.ts";
import { generateProgram } from "./generate.ts";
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
