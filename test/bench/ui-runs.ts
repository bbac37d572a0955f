import pLimit from "p-limit";
import { timestamp } from "../../operator/api/duration.ts";
import { API_VERSION, LABEL } from "../../operator/api/names.ts";
import { type Chain, isFinished, ownedBy, type Task, type Workflow } from "../../operator/api/resources.ts";
import { startLocal } from "../../operator/app/local.ts";
import type { Kube } from "../../operator/kube/port.ts";
import { loadRun } from "../../operator/runs/find.ts";
import { until } from "../support/until.ts";

const AT_A_TIME = 50;
const source = 'printf "Hello %s!" "$(cat "$BATON_ARGS/name")" > "$BATON_RESULTS/greeting"';
const greet = { params: { name: {} }, returns: ["greeting"], display: { show: ["greeting"] } };

/** The objects of a real run in local mode: a `forEach` over one item. */
export async function recordRun() {
  const { kube, stop } = await startLocal();
  try {
    const spec = {
      chain: [{ service: "greet", forEach: { item: "name", in: ["Li"] } }],
      services: { greet: { ...greet, script: { language: "sh", source } } },
    };
    const metadata = { name: "sample", namespace: "local" };
    await kube.create("Workflow", { apiVersion: API_VERSION, kind: "Workflow", metadata, spec });
    const root = await until(async () => {
      const found = await kube.get("Workflow", "local", "sample");
      return isFinished(found) && found;
    });
    if (root.status.phase !== "Succeeded") throw new Error(`The sample run failed: ${root.status.message}`);
    const { chains, tasks } = await loadRun(kube, root);
    return { root, chain: chains[0], task: tasks[0], configMaps: (await kube.list("ConfigMap")).items };
  } finally {
    await stop();
  }
}

/** Writes a finished run whose Tasks are copies of the sample's. Its instance label keeps any operator away. */
export async function copyRun(kube: Kube, namespace: string, sample, count: number): Promise<Workflow> {
  const name = `tasks-${count}`;
  const labels = { [LABEL.instance]: "benchmark" };
  const began = Date.parse(sample.root.status.startedAt);
  const lasted = Date.parse(sample.root.status.finishedAt) - began;
  const finishedAt = timestamp(began + lasted * Math.ceil(count / AT_A_TIME));
  const write = async <T extends Workflow | Chain | Task>(like: T, metadata, spec, status): Promise<T> => {
    const { apiVersion, kind } = like;
    const made = await kube.create(kind, { apiVersion, kind, metadata: { namespace, ...metadata }, spec });
    return kube.updateStatus(kind, { ...made, status });
  };
  const counts = { ...sample.root.status.counts, total: count, succeeded: count };
  const root = await write(sample.root, { name, labels }, sample.root.spec, {
    ...sample.root.status,
    counts,
    finishedAt,
  });
  const under = (owner, like, suffix: string) => ({
    name: `${name}-${suffix}`,
    ownerReferences: ownedBy(owner),
    labels: { ...like.metadata.labels, ...labels, [LABEL.workflow]: name, [LABEL.run]: root.metadata.uid },
  });
  const specOf = ({ spec }, more = {}) => ({
    ...spec,
    lineage: { ...spec.lineage, ...more, root: { kind: "Workflow", name, uid: root.metadata.uid } },
  });
  const chain = await write(sample.chain, under(root, sample.chain, "main"), specOf(sample.chain), sample.chain.status);
  const copyTask = (index: number): Promise<Task> => {
    const delay = lasted * Math.floor(index / AT_A_TIME);
    const status = JSON.parse(JSON.stringify(sample.task.status), (key, value) =>
      key.endsWith("At") ? timestamp(Date.parse(value) + delay) : value,
    );
    return write(sample.task, under(chain, sample.task, `greet-${index}`), specOf(sample.task, { index }), status);
  };
  await pLimit(8).map(Array(count).keys(), copyTask);
  return root;
}
