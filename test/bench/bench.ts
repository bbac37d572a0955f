import { parseArgs } from "node:util";
import { deleteNamespace } from "../support/namespaces.ts";
import { burst } from "./burst.ts";
import { files } from "./files.ts";
import { graph } from "./graph.ts";
import { history } from "./history.ts";
import { chain, fanOut, step } from "./latency.ts";
import { leaderChange } from "./leader-change.ts";
import { useDefaultSettings } from "./operator.ts";
import { programs } from "./programs.ts";
import { projects } from "./projects.ts";
import { connection, createBenchNamespace, namespace } from "./rig.ts";
import { memory, scale } from "./scale.ts";
import { shortCalls, workerMemory } from "./short-calls.ts";
import { snakebin } from "./snakebin.ts";
import { typescript } from "./typescript.ts";

const BENCHMARKS: Record<string, (rounds: number) => Promise<void>> = {
  chain,
  step,
  programs,
  files: (rounds) => files(rounds, Number(values["file-mib"])),
  projects,
  typescript,
  "short-calls": shortCalls,
  "worker-memory": workerMemory,
  snakebin,
  "fan-out": fanOut,
  memory,
  scale,
  graph,
  burst,
  "leader-change": leaderChange,
  history,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: "string", default: "3" }, "file-mib": { type: "string", default: "1024" } },
});
const chosen = positionals.length > 0 ? positionals : Object.keys(BENCHMARKS);
if (!chosen.every((name) => Object.hasOwn(BENCHMARKS, name)) || !(Number(values.rounds) >= 1)) {
  console.error(`Usage: make bench ARGS="[--rounds N] [--file-mib N] [${Object.keys(BENCHMARKS).join("] [")}]"`);
  process.exit(2);
}

await useDefaultSettings();
await createBenchNamespace();
console.log("Each figure is a median, with the lowest and highest in brackets.");
try {
  for (const name of chosen) {
    const simulated = ["memory", "scale", "graph", "burst", "leader-change"].includes(name)
      ? " (real API server; pods are marked finished, not run)"
      : "";
    console.log(`\n${name}${simulated}`);
    await BENCHMARKS[name](Number(values.rounds));
  }
} finally {
  await deleteNamespace(namespace);
  connection.close();
}
