import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { kafkaBroker } from "../kafka/broker.ts";
import { EVENTFUL } from "../local/eventful-run.ts";
import { prometheusProgram, promtool } from "../prometheus/prometheus.ts";
import { helm, kubectl, outputOf, ROOT, start } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { RELEASE } from "./faults/release.ts";

const NODE = "198.18.0.1";
const CLUSTER = `${ROOT}test/cluster/cluster.sh`;
// Killing cluster.sh must end the program too.
const ON_NODE = ["exec", "setpriv", "--pdeathsig", "KILL"];
const PROMETHEUS = "127.0.0.1:19090";
const SYSTEM = ["-n", "baton-system"];
const FETCH = `console.log(JSON.stringify(await Promise.all(process.argv.slice(1).map((url) =>
  fetch(url).then((answer) => answer.text(), () => "")))))`;

const fetchOnNode = async (...urls: string[]): Promise<string[]> =>
  JSON.parse(await outputOf(CLUSTER, [...ON_NODE, process.execPath, "--input-type=module", "-e", FETCH, ...urls]));

async function query(...expressions: string[]): Promise<number[][]> {
  const urls = expressions.map((text) => `http://${PROMETHEUS}/api/v1/query?query=${encodeURIComponent(text)}`);
  return (await fetchOnNode(...urls)).map(
    (answer) => JSON.parse(answer).data?.result.map(({ value }) => Number(value[1])) ?? [],
  );
}

const addressOf = (service: string) => kubectl([...SYSTEM, "get", "service", service, "-o=jsonpath={.spec.clusterIP}"]);
const setBrokers = (brokers: string[]) =>
  helm([
    ...["upgrade", "baton", "charts/baton", ...SYSTEM, "--reuse-values", "--force-conflicts", "--wait"],
    `--set-json=telemetry.kafka.brokers=${JSON.stringify(brokers)}`,
  ]);

// The broker and Prometheus run on the node's network, which only the project's own cluster offers.
describe.skipIf(process.env.CONTEXT)("an installed operator", () => {
  const { kube, namespace, submit, run, finished, control, tasks, until } = useTarget();
  let folder: string;
  let broker: Awaited<ReturnType<typeof kafkaBroker>>;
  let prometheus: ReturnType<typeof start> | undefined;

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), "baton-prometheus-"));
    broker = await kafkaBroker({ host: NODE, via: [CLUSTER, ...ON_NODE] });
    await setBrokers([broker.address]);
    // Helm does not wait for the old pod, which knows no broker and may still be leading.
    await until(async () => (await kube.list("Pod", RELEASE)).items.length === 1);
  });

  afterAll(async () => {
    prometheus?.child.kill("SIGKILL");
    await Promise.all([prometheus?.ended, broker.remove()]);
    rmSync(folder, { recursive: true });
    await setBrokers([]);
  });

  test("runs while Kafka is down, and its successor delivers the events that it took with it", async () => {
    const early = await run({
      args: { n: 41 },
      chain: [{ service: "add" }],
      services: {
        add: {
          params: { n: {} },
          returns: ["sum", "text"],
          script: { language: "python", source: "def main(n): return n + 1, 'x' * 5000" },
        },
      },
    });
    expect(early.status.phase).toBe("Succeeded");
    await kubectl([...SYSTEM, "delete", "pod", "-l", "app.kubernetes.io/instance=baton"]);
    await broker.up();
    const records = await broker.read("baton-events", 4, `/${namespace}/`);
    // Too large for the status, so it has to be read from its ConfigMap.
    const results = { sum: 42, text: "x".repeat(5000) };
    const data = { run: { id: early.metadata.name }, arguments: { n: 41 } };
    expect(Object.fromEntries(records.map(({ event }) => [event.type, event.data]))).toMatchObject({
      "dev.baton.run.started": data,
      "dev.baton.task.started": data,
      "dev.baton.task.succeeded": { ...data, results, attempt: { number: 1 } },
      "dev.baton.run.succeeded": { ...data, results },
    });
    expect(await kubectl([...SYSTEM, "get", "lease", "baton-telemetry", "-o=yaml"])).toContain("kafka-sent-until");
  });

  test("gives Prometheus right figures and data for every dashboard query, and marks a run with Events", async () => {
    await kubectl([...SYSTEM, "rollout", "status", "deployment/baton"]);
    const [operator, gateway] = await Promise.all([addressOf("baton"), addressOf("baton-gateway")]);
    const static_configs = [{ targets: [`${operator}:9090`], labels: { namespace: "baton-system" } }];
    const config = { global: { scrape_interval: "1s" }, scrape_configs: [{ job_name: "baton", static_configs }] };
    writeFileSync(join(folder, "config.yaml"), JSON.stringify(config));
    prometheus = start(CLUSTER, [
      ...[...ON_NODE, await prometheusProgram("prometheus"), `--web.listen-address=${PROMETHEUS}`],
      ...[`--config.file=${folder}/config.yaml`, `--storage.tsdb.path=${folder}/data`],
    ]);
    // Prometheus listens before it can answer queries.
    await until(async () => (await fetchOnNode(`http://${PROMETHEUS}/-/ready`))[0].includes("is Ready"));
    await until(async () => (await query("baton_leader == 1"))[0].length > 0);

    const waiting = await submit({ chain: [{ approval: {} }] });
    const failed = await run(EVENTFUL);
    await fetchOnNode(`http://${gateway}:8082/v1/${namespace}`);

    const dashboard = JSON.parse(readFileSync("charts/baton/monitoring/dashboard.json", "utf8"));
    const expressions: string[] = dashboard.panels
      .flatMap(({ targets = [] }) => targets)
      .map(({ expr }) =>
        expr
          .replace(/\$__\w+/g, "5m")
          .replaceAll("$namespace", "baton-system")
          .replaceAll("$job", "baton"),
      );
    const lacking = async () => {
      const answers = await query(...expressions);
      return expressions.filter((_, index) => !answers[index].some(Number.isFinite));
    };
    expect(expressions.length).toBeGreaterThan(30);
    await until(async () => (await lacking()).length === 0, {
      timeoutMs: 60_000,
      explain: async () => (await lacking()).join("\n"),
    });

    const figures = {
      // The run of the last test ended under the previous process.
      'baton_runs_finished_total{phase="Succeeded"}': 0,
      'baton_runs_finished_total{reason="Error"}': 1,
      'baton_tasks_finished_total{phase="Succeeded"}': 3,
      baton_cache_hits_total: 1,
      baton_task_retries_total: 1,
      "sum(baton_pod_start_delay_seconds_count)": 4,
    };
    expect((await query(...Object.keys(figures))).flat()).toEqual(Object.values(figures));
    const [exposition] = await fetchOnNode(`http://${operator}:9090/metrics`);
    expect(exposition).toContain("baton_leader 1");
    await promtool(["check", "metrics"], { input: exposition });

    await finished(await control(waiting, { cancel: true }));
    const reasonsOf = async ({ metadata }) => {
      const selector = `--field-selector=involvedObject.uid=${metadata.uid}`;
      return (await kubectl(["-n", namespace, "get", "events", selector, "-o=jsonpath={.items[*].reason}"])).split(" ");
    };
    await until(async () => (await reasonsOf(waiting)).includes("Cancelled"));
    expect(await reasonsOf(waiting)).toEqual(expect.arrayContaining(["Started", "Waiting"]));
    expect(await reasonsOf(failed)).toEqual(expect.arrayContaining(["Started", "Failed"]));
    expect(await reasonsOf((await tasks(failed)).at(-1))).toEqual(
      expect.arrayContaining(["Waiting", "Retrying", "Failed"]),
    );
  });
});
