import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { kubectl, outputOf, ROOT, start } from "../support/commands.ts";
import { until } from "../support/until.ts";
import { prometheusProgram } from "./prometheus.ts";

export const CLUSTER = `${ROOT}test/cluster/cluster.sh`;
// Killing cluster.sh must end the program too.
export const ON_NODE = ["exec", "setpriv", "--pdeathsig", "KILL"];
export const RULES = `${ROOT}charts/baton/monitoring/alerts.yaml`;
const FETCH = `console.log(JSON.stringify(await Promise.all(process.argv.slice(1).map((url) =>
  fetch(url).then((answer) => answer.text(), () => "")))))`;

export const fetchOnNode = async (...urls: string[]): Promise<string[]> =>
  JSON.parse(await outputOf(CLUSTER, [...ON_NODE, process.execPath, "--input-type=module", "-e", FETCH, ...urls]));

export const addressOf = (service: string): Promise<string> =>
  kubectl(["-n", "baton-system", "get", "service", service, "-o=jsonpath={.spec.clusterIP}"]);

export interface Sample {
  labels: Record<string, string>;
  value: number;
}

export interface Prometheus {
  /** The samples of each expression. It throws if Prometheus does not answer one. */
  query(...expressions: string[]): Promise<Sample[][]>;
  stop(): Promise<void>;
}

async function writeTargets(file: string): Promise<void> {
  const targets = [`${await addressOf("baton")}:9090`];
  writeFileSync(file, JSON.stringify([{ targets, labels: { namespace: "baton-system" } }]));
}

/** A Prometheus on the test node's network that scrapes the installed operator, and has the chart's alerts. */
export async function startPrometheus({ port, interval }: { port: number; interval: string }): Promise<Prometheus> {
  const address = `127.0.0.1:${port}`;
  const folder = mkdtempSync(join(tmpdir(), "baton-prometheus-"));
  const targets = join(folder, "targets.json");
  await writeTargets(targets);
  const config = {
    global: { scrape_interval: interval, evaluation_interval: interval },
    rule_files: [RULES],
    scrape_configs: [{ job_name: "baton", file_sd_configs: [{ files: [targets], refresh_interval: "5s" }] }],
  };
  writeFileSync(join(folder, "config.yaml"), JSON.stringify(config));
  const { child, ended } = start(CLUSTER, [
    ...[...ON_NODE, await prometheusProgram("prometheus"), `--web.listen-address=${address}`],
    ...[`--config.file=${folder}/config.yaml`, `--storage.tsdb.path=${folder}/data`],
  ]);
  // A test that installs the chart anew gives the Service another address, and for a while there is none.
  const following = setInterval(() => writeTargets(targets).catch(() => {}), 20_000);
  const prometheus: Prometheus = {
    async query(...expressions) {
      const urls = expressions.map((text) => `http://${address}/api/v1/query?query=${encodeURIComponent(text)}`);
      return (await fetchOnNode(...urls)).map((answer, at) => {
        const { data, error } = JSON.parse(answer || "{}");
        if (!data) throw new Error(`Prometheus did not answer ${expressions[at]}: ${error ?? "it is not running"}`);
        return data.result.map(({ metric, value }) => ({ labels: metric, value: Number(value[1]) }));
      });
    },
    async stop() {
      clearInterval(following);
      child.kill("SIGKILL");
      await ended;
      rmSync(folder, { recursive: true });
    },
  };
  try {
    // Prometheus listens before it can answer queries.
    const patience = { timeoutMs: 120_000, intervalMs: 500 };
    await until(async () => (await fetchOnNode(`http://${address}/-/ready`))[0].includes("is Ready"), patience);
    await until(async () => (await prometheus.query("baton_leader == 1"))[0].length > 0, patience);
  } catch (error) {
    await prometheus.stop();
    throw error;
  }
  return prometheus;
}
