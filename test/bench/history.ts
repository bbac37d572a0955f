import { setTimeout as sleep } from "node:timers/promises";
import { API_VERSION, LABEL } from "../../operator/api/names.ts";
import type { Runnable } from "../../operator/api/resources.ts";
import { connect } from "../../operator/kube/connect.ts";
import type { Kube } from "../../operator/kube/port.ts";
import { listRuns } from "../../operator/runs/list.ts";
import { ROOT, start } from "../support/commands.ts";
import { until } from "../support/until.ts";
import { copiesOf, realRun, STEPS } from "./history-copies.ts";
import { freePort, type PrivateApi, PrivateApis } from "./private-api.ts";
import { inTurn, report, reportRatio, spread } from "./report.ts";

const namespace = "history";
const SIZES = { none: 0, some: 20_000, many: 200_000 };
const PATIENCE = { timeoutMs: 900_000, intervalMs: 250 };
/** After the operator has been through the history, before its memory is read. */
const REST_MS = 5000;

interface Cluster extends PrivateApi {
  kube: Kube;
}

/** Runs the operator as the chart and the image do, for as long as `use` takes. */
export async function withOperator<T>(
  apis: PrivateApis,
  { kubeconfig }: PrivateApi,
  runs: object,
  use: (metric: (series: string) => Promise<number>) => Promise<T>,
): Promise<T> {
  const listen = { metrics: await freePort(), api: 0, tasks: 0, gateway: 0 };
  const settings = { operator: { namespace }, leaderElection: { enabled: true }, listen, runs };
  const config = apis.file("operator.json", JSON.stringify(settings));
  const args = ["--max-semi-space-size=2", `${ROOT}dist/baton.mjs`, "operator", "--config", config];
  const { child, ended } = start(process.execPath, args, { env: { KUBECONFIG: kubeconfig } });
  const metric = async (series: string): Promise<number> => {
    const lines = (await (await fetch(`http://127.0.0.1:${listen.metrics}/metrics`)).text()).split("\n");
    return Number(lines.find((line) => line.startsWith(`${series} `))?.slice(series.length));
  };
  const died = ended.then(({ stdout, stderr }) => Promise.reject(new Error(`the operator ended:\n${stdout}${stderr}`)));
  try {
    return await Promise.race([use(metric), died]);
  } finally {
    child.kill();
    await ended;
  }
}

/** A real run as the API server stores it once the operator has labelled it, `managedFields` and all. */
export async function storedRun(apis: PrivateApis, cluster: Cluster, run: Runnable[]): Promise<Runnable[]> {
  const { kube, kubectl } = cluster;
  let text = JSON.stringify(run);
  for (const index of run.keys()) {
    const { metadata, ...rest } = JSON.parse(text)[index];
    const draft = { ...rest, metadata: { ...metadata, uid: undefined, resourceVersion: undefined } };
    const created = await kube.create(rest.kind, draft);
    await kube.updateStatus(rest.kind, { ...created, status: rest.status });
    text = text.replaceAll(metadata.uid, created.metadata.uid);
  }
  const isLabelled = async () => (await kube.list("Workflow", { labelSelector: LABEL.finished })).items.length > 0;
  await withOperator(apis, cluster, { historyDelay: "0s" }, () => until(isLabelled, PATIENCE));
  const all = ["--namespace", namespace, "workflows,chains,tasks"];
  const { items } = JSON.parse(await kubectl(["get", ...all, "--show-managed-fields", "-o", "json"]));
  await kubectl(["delete", ...all, "--all"]);
  return items;
}

/** Starts the operator with one run waiting for it. */
async function restart(apis: PrivateApis, cluster: Cluster, tasks: number) {
  const { kube } = cluster;
  const { metadata } = await kube.create("Workflow", {
    apiVersion: API_VERSION,
    kind: "Workflow",
    metadata: { namespace, generateName: "waiting-" },
    spec: { chain: [{ approval: {}, when: "false" }] },
  });
  const began = performance.now();
  const seconds = (): number => (performance.now() - began) / 1000;
  return withOperator(apis, cluster, {}, async (metric) => {
    await until(async () => (await kube.get("Workflow", namespace, metadata.name)).status, {
      ...PATIENCE,
      intervalMs: 20,
    });
    const reconciled = seconds();
    await until(async () => (await metric('baton_tasks{phase="Succeeded"}')) === tasks, PATIENCE);
    const counted = seconds();
    await sleep(REST_MS);
    return { reconciled, counted, megabytes: (await metric("baton_process_resident_memory_bytes")) / 1e6 };
  });
}

async function timePage({ kube }: Cluster, limit: number): Promise<number> {
  const began = performance.now();
  const { rows } = await listRuns(kube, { namespace }, { limit });
  if (rows.length < Math.min(limit, SIZES.many / STEPS)) throw new Error(`the list has only ${rows.length} runs`);
  return (performance.now() - began) / 1000;
}

export async function history(rounds: number): Promise<void> {
  const apis = new PrivateApis();
  const connections = [];
  async function open(name: string): Promise<Cluster> {
    const api = await apis.start(name, [namespace]);
    connections.push(connect({ kubeconfig: api.kubeconfig }));
    return { ...api, kube: connections.at(-1).kube };
  }
  try {
    await apis.startEtcd();
    const clusters: Record<string, Cluster> = { none: await open("none") };
    const run = await storedRun(apis, clusters.none, await realRun(namespace));
    for (const name of ["some", "many"]) {
      console.error(`  storing ${SIZES[name]} Tasks`);
      await apis.fill(name, copiesOf(run, SIZES[name] / STEPS));
      console.error("  starting their API server");
      clusters[name] = await open(name);
      // An API server reads a kind into its watch cache when it is first asked, which is no part of Baton's start.
      for (const kind of ["Workflow", "Chain", "Task"] as const) {
        const fromCache = { labelSelector: `!${LABEL.finished}`, mayBeStale: true };
        await until(() => clusters[name].kube.list(kind, fromCache).catch(() => false), PATIENCE);
      }
    }

    const taken = { none: [], some: [], many: [] };
    for (let round = 1; round <= rounds; round++) {
      for (const [name, tasks] of Object.entries(SIZES)) {
        taken[name].push(await restart(apis, clusters[name], tasks));
        console.error(`  round ${round}, ${tasks} Tasks: ${JSON.stringify(taken[name].at(-1))}`);
      }
    }
    const all = (name: string, figure: string): number[] => taken[name].map((each) => each[figure]);
    const compare = (what: string, name: string, figure: string, atMost: number, unit: string): void =>
      reportRatio(what, all(name, figure), all("none", figure), atMost, unit, "none");
    report("Memory after a restart, no finished Task", `${spread(all("none", "megabytes"))} MB`);
    compare("The same with 20,000", "some", "megabytes", 1.2, "MB");
    compare("The same with 200,000", "many", "megabytes", 1.5, "MB");
    report("Start to the first reconcile, no finished Task", `${spread(all("none", "reconciled"))} s`);
    compare("The same with 200,000", "many", "reconciled", 2, "s");
    report("Start until the gauges count all 200,000", `${spread(all("many", "counted"))} s`);
    const pages = await inTurn(rounds, {
      page: () => timePage(clusters.many, 100),
      all: () => timePage(clusters.many, Infinity),
    });
    report("Listing the newest 100 of their 10,000 runs", `${spread(pages.page)} s`);
    report("Listing all of them", `${spread(pages.all)} s`);
  } finally {
    for (const connection of connections) connection.close();
    await apis.remove();
  }
}
