import { vi } from "vitest";
import { MANNERS } from "./behaviour.ts";
import { FAULTS } from "./faulty-kube.ts";
import { testSeeds } from "./seeds.ts";
import { FEATURES, simulate } from "./simulate.ts";

vi.mock("../../../operator/runtime/index.ts", () => import("./no-runtime.ts"));

testSeeds("workflows", simulate, 200, [
  ...FAULTS,
  ...FEATURES,
  ...["webhook", "quota"].map((cause) => `refusal by a ${cause}`),
  ...["Succeeded", "Failed", "Cancelled"].map((phase) => `ending ${phase}`),
  ...["attach", "mount", "warm"].map((delivery) => `${delivery} attempt`),
  ...[...MANNERS, "restarted"].map((manner) => `${manner} parent`),
  "cache hit",
  "timeout",
  "withdrawal",
  "stopped work that claims success",
  "finally given up",
  "finally after a partial success",
  "finally of a composite that succeeded",
  "finally of a composite that did not succeed",
  "wait for a turn",
  "suspend",
  "cancel",
  "retry",
  "retry of a labelled run",
  "retry during labelling",
  "delete",
  "relabel",
  "relabel a large run",
]);
