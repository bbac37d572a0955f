import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import pLimit from "p-limit";
import type { JsonObject } from "../../operator/api/json.ts";
import { LABEL, STD_SERVICES } from "../../operator/api/names.ts";
import { isFinished, type Workflow } from "../../operator/api/resources.ts";
import { connect } from "../../operator/kube/connect.ts";
import { type Kube, listAll } from "../../operator/kube/port.ts";
import { dumpYaml } from "../../operator/manifests/dump.ts";
import { runLogs } from "../../operator/runs/logs.ts";
import { baton, explicitKubeconfig, kubectl } from "../support/commands.ts";
import { deleteNamespace, freshNamespaceName } from "../support/namespaces.ts";
import { until } from "../support/until.ts";
import { differences, type Seen } from "./differences.ts";
import { askedFor, type Example, objectsIn, readOutcomes } from "./examples.ts";

// Imports each of Argo's examples, runs it on the cluster, and compares the run with Argo's. See README.md.

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: { only: { type: "string" }, unstable: { type: "boolean" }, jobs: { type: "string", default: "4" } },
});
const [folder] = positionals;
if (!folder)
  throw new Error(
    "Usage: test/cluster/target.sh node test/argo/compare.ts FOLDER [--only PATTERN] [--unstable] [--jobs N]",
  );
const { images, examples } = readOutcomes(folder);
const connection = connect({ kubeconfig: explicitKubeconfig() });

const inUse = new Set<string>();
for (const signal of ["SIGINT", "SIGTERM"])
  process.once(signal, () => void Promise.allSettled([...inUse].map(deleteNamespace)).then(() => process.exit(130)));

const withStandIns = (objects: JsonObject[]): JsonObject[] =>
  JSON.parse(JSON.stringify(objects, (key, value) => (key === "image" ? (images[value] ?? value) : value)));

async function create(namespace: string, objects: readonly object[]): Promise<string> {
  const input = objects.map(dumpYaml).join("---\n");
  return objects.length === 0
    ? ""
    : kubectl(["-n", namespace, "create", "-f", "-", "-o", "jsonpath={.metadata.name}"], { input });
}

/** Argo's pods run as root and as the account `default`, which may edit the namespace. */
async function prepare(namespace: string): Promise<void> {
  const roleRef = { apiGroup: "rbac.authorization.k8s.io", kind: "ClusterRole", name: "edit" };
  const subjects = [{ kind: "ServiceAccount", name: "default", namespace }];
  await create(namespace, [
    { apiVersion: "v1", kind: "Namespace", metadata: { name: namespace } },
    { apiVersion: "rbac.authorization.k8s.io/v1", kind: "RoleBinding", metadata: { name: "edit" }, roleRef, subjects },
  ]);
  await kubectl(["-n", namespace, "wait", "--for=create", "serviceaccount/default", "--timeout=2m"]);
  await kubectl(["-n", namespace, "label", "serviceaccount/default", `${LABEL.allowed}=true`]);
}

async function observe(kube: Kube, run: Workflow): Promise<Seen> {
  const query = { namespace: run.metadata.namespace, labelSelector: `${LABEL.run}=${run.metadata.uid}` };
  const tasks = await Array.fromAsync(listAll(kube, "Task", query));
  const logs = new Map<string, [string, string]>();
  for await (const { task, attempt, service, text } of runLogs(kube, run)) {
    const key = `${task} ${attempt}`;
    if (!STD_SERVICES.includes(service) || run.spec.services?.[service])
      logs.set(key, [service, `${logs.get(key)?.[1] ?? ""}${text}\n`]);
  }
  const pods = tasks.flatMap(({ status }) => status?.attempts ?? []).filter(({ pod }) => pod).length;
  return { phase: run.status?.phase ?? "", pods, logs: [...logs.values()], results: run.status?.results ?? {} };
}

type Verdict = { is: "same" | "refused" | "different"; details: string[] };

async function compare(example: Example): Promise<Verdict> {
  const paths = [...example.needs, example.path].map((path) => join(folder ?? "", "examples", path));
  const texts = paths.map((path) => readFileSync(path, "utf8"));
  const given = [...texts.flatMap(objectsIn), ...texts.flatMap(askedFor)].filter(
    ({ apiVersion }) => apiVersion === "v1",
  );
  const input = texts.flatMap(askedFor).map(dumpYaml).join("---\n");
  const { code, stdout, stderr } = await baton(["import", "argo", ...paths, "-"], { input });
  if (code !== 0) {
    const places = stderr.split("\n").filter((line) => /:\d+: (?!note: )/.test(line));
    const isNamed = code === 2 && places.length > 0 && (await baton(["lint", "-"], { input: stdout })).code === 2;
    return isNamed
      ? { is: "refused", details: places }
      : { is: "different", details: [`exit code ${code}: ${stderr}`] };
  }
  const objects = withStandIns(objectsIn(stdout));
  const { kind, metadata, spec } = objects.pop() as JsonObject;
  const workflow = {
    apiVersion: "baton.dev/v1alpha1",
    kind: "Workflow",
    metadata,
    spec: kind === "Schedule" ? (spec as JsonObject).workflow : spec,
  };
  const namespace = freshNamespaceName();
  inUse.add(namespace);
  try {
    await prepare(namespace);
    await create(namespace, [...given, ...objects]);
    const name = await create(namespace, [workflow]);
    const finished = async (): Promise<Workflow | false> => {
      const run = await connection.kube.get("Workflow", namespace, name);
      return run !== undefined && isFinished(run) && run;
    };
    const run = await until(finished, { timeoutMs: 600_000, intervalMs: 500 });
    const details = differences(example, await observe(connection.kube, run));
    return details.length === 0
      ? { is: "same", details }
      : { is: "different", details: [...details, run.status?.message ?? ""] };
  } catch (error) {
    return { is: "different", details: [(error as Error).message] };
  } finally {
    await deleteNamespace(namespace);
    inUse.delete(namespace);
  }
}

const chosen = examples.filter(
  ({ path, stable }) => stable !== (options.unstable ?? false) && new RegExp(options.only ?? "").test(path),
);
const verdicts = await pLimit(Number(options.jobs)).map(chosen, async (example) => {
  const { is, details } = await compare(example);
  console.log([`${is.padEnd(10)}${example.path}`, ...details].join("\n            "));
  return is;
});
await connection.close();
const count = (is: Verdict["is"]): number => verdicts.filter((each) => each === is).length;
console.log(
  `\nOf ${chosen.length} examples: ${count("same")} same, ${count("refused")} refused, ${count("different")} different`,
);
if (chosen.length === 0 || count("different") > 0) process.exitCode = 1;
