import { readFileSync } from "node:fs";
import { load } from "js-yaml";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { kafkaBroker } from "../kafka/broker.ts";
import { EVENTFUL } from "../local/eventful-run.ts";
import { promtool } from "../prometheus/prometheus.ts";
import {
  addressOf,
  CLUSTER,
  fetchOnNode,
  ON_NODE,
  type Prometheus,
  RULES,
  startPrometheus,
} from "../prometheus/server.ts";
import { helm, kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { RELEASE } from "./faults/release.ts";

const NODE = "198.18.0.1";
const SYSTEM = ["-n", "baton-system"];

const setBrokers = (brokers: string[]) =>
  helm([
    ...["upgrade", "baton", "charts/baton", ...SYSTEM, "--reuse-values", "--force-conflicts", "--wait"],
    `--set-json=telemetry.kafka.brokers=${JSON.stringify(brokers)}`,
  ]);

// The broker and Prometheus run on the node's network, which only the project's own cluster offers.
describe.skipIf(process.env.CONTEXT)("an installed operator", () => {
  const { kube, namespace, submit, run, finished, control, tasks, until } = useTarget();
  let broker: Awaited<ReturnType<typeof kafkaBroker>>;
  let prometheus: Prometheus | undefined;
  const query = async (...expressions: string[]): Promise<number[][]> => {
    prometheus ??= await startPrometheus({ port: 19_090, interval: "1s" });
    return (await prometheus.query(...expressions)).map((samples) => samples.map(({ value }) => value));
  };

  beforeAll(async () => {
    broker = await kafkaBroker({ host: NODE, via: [CLUSTER, ...ON_NODE] });
    await setBrokers([broker.address]);
    // Helm does not wait for the old pod, which knows no broker and may still be leading.
    await until(async () => (await kube.list("Pod", RELEASE)).items.length === 1);
  });

  afterAll(async () => {
    await Promise.all([prometheus?.stop(), broker.remove()]);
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
    await kubectl([...SYSTEM, "delete", "pod", "-l", "app.kubernetes.io/name=baton"]);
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
    expect(await query("baton_leader")).toEqual([[1]]);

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
    // The latest scrape may be from before the run's end.
    const scraped = async () => (await query(...Object.keys(figures))).flat();
    await expect.poll(scraped, { interval: 500, timeout: 60_000 }).toEqual(Object.values(figures));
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

  // An alert waits for minutes before it fires, so this asks for its condition instead.
  test("meets the condition of no alert over a healthy chain, and few of its requests fail", async () => {
    const steps = 8;
    const FAILED = 'sum(baton_api_requests_total{code!="2xx"})';
    const DONE = 'sum(baton_runs_finished_total{phase="Succeeded"})';
    const [[failedBefore], [doneBefore]] = await query(FAILED, DONE);
    const services = { work: { script: { language: "sh", source: "echo working" } } };
    await run({ services, chain: Array.from({ length: steps }, () => ({ service: "work" })) });
    await until(async () => (await query(DONE))[0][0] > doneBefore);

    const [{ rules }] = load(readFileSync(RULES, "utf8")).groups;
    const [[failed], ...conditions] = await query(FAILED, ...rules.map(({ expr }) => expr));
    expect(rules.filter((_, at) => conditions[at].length > 0).map(({ alert }) => alert)).toEqual([]);
    expect(failed - failedBefore).toBeLessThanOrEqual(2 * steps);
  });
});
