// Usage: node test/chaos/chaos.ts [storm] [config-maps]. It runs both unless told, and exits 1 if anything went wrong.
import { connect } from "../../operator/kube/connect.ts";
import { explicitKubeconfig } from "../support/commands.ts";
import { createNamespace, deleteNamespace, freshNamespaceName } from "../support/namespaces.ts";
import { manyConfigMaps } from "./config-maps.ts";
import type { Stage, Verdict } from "./stage.ts";
import { storm } from "./storm.ts";

const SCENARIOS = new Map<string, (stage: Stage) => Promise<Verdict>>([
  ["storm", storm],
  ["config-maps", manyConfigMaps],
]);

const names = process.argv.length > 2 ? process.argv.slice(2) : [...SCENARIOS.keys()];
const chosen = names.map((name) => {
  const scenario = SCENARIOS.get(name);
  if (scenario) return { name, scenario };
  console.error(`There is no scenario "${name}". Choose from: ${[...SCENARIOS.keys()].join(", ")}`);
  return process.exit(2);
});

const { kube, close } = connect({ kubeconfig: explicitKubeconfig() });
for (const { name, scenario } of chosen) {
  const namespace = freshNamespaceName();
  await createNamespace(namespace);
  console.log(`${name}: running in namespace ${namespace}`);
  const { figures, problems } = await scenario({ kube, namespace });
  console.table(figures);
  for (const problem of problems) console.error(problem);
  if (problems.length > 0) {
    console.error(`${name}: FAILED. Namespace ${namespace} is kept, to be looked into.`);
    process.exitCode = 1;
  } else {
    console.log(`${name}: passed`);
    await deleteNamespace(namespace);
  }
}
close();
