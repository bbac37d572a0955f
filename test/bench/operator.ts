import { helm, kubectl, ROOT } from "../support/commands.ts";

const SYSTEM = ["--namespace", "baton-system"];

/** `make deploy` shortens the wait before pods are deleted; the figures are for the default. */
export async function useDefaultSettings(): Promise<void> {
  await helm([
    "upgrade",
    "baton",
    `${ROOT}charts/baton`,
    ...SYSTEM,
    "--reuse-values",
    "--force-conflicts",
    "--wait",
    "--set=pods.cleanupDelay=1m",
  ]);
}

export async function restartOperator(): Promise<void> {
  await kubectl([...SYSTEM, "delete", "pods", "--selector=app.kubernetes.io/name=baton"]);
  await kubectl([...SYSTEM, "rollout", "status", "deployment/baton"]);
}

/** The sum of the operator's series that match a pattern, all as they were at one moment. */
export type Metrics = (pattern: RegExp) => number;

export async function readMetrics(): Promise<Metrics> {
  const { items } = JSON.parse(
    await kubectl([...SYSTEM, "get", "pods", "--selector=app.kubernetes.io/name=baton", "-o", "json"]),
  );
  const { metadata } = items.find((pod) => !pod.metadata.deletionTimestamp);
  const text = await kubectl([
    "get",
    "--raw",
    `/api/v1/namespaces/baton-system/pods/${metadata.name}:9090/proxy/metrics`,
  ]);
  return (pattern) => {
    const series = text.split("\n").filter((line) => !line.startsWith("#") && pattern.test(line));
    if (series.length === 0) throw new Error(`the operator has no series like ${pattern}`);
    return series.reduce((total, line) => total + Number(line.split(" ").at(-1)), 0);
  };
}

export const since =
  (before: Metrics, after: Metrics): Metrics =>
  (pattern) =>
    after(pattern) - before(pattern);

export const cpuSeconds = (metrics: Metrics): number => metrics(/^baton_process_cpu_seconds_total/);
export const megabytes = (metrics: Metrics): number => metrics(/^baton_process_resident_memory_bytes/) / 1e6;

/** Events aside. Plain updates are left out too: here those are only the Lease's heartbeat. */
export const writes = (metrics: Metrics): number =>
  metrics(/^baton_api_requests_total.*verb="(create|updateStatus|patch|delete|deleteCollection)"/) -
  metrics(/^baton_api_requests_by_kind_total.*kind="Event"/);
