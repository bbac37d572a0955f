import { request as http } from "node:http";
import { request as https } from "node:https";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { V1HTTPGetAction } from "@kubernetes/client-node";
import type { Container } from "../../api/resources.ts";
import { CannotRun } from "../cannot-run.ts";
import type { EngineContainer } from "./container.ts";

/** An engine accepts a connection to a published port by itself, and drops it at once if nothing listens inside. */
const DROP_MS = 300;
/** What an `exec` through the engine may cost on a busy machine, beyond the probe's own timeout. */
const EXEC_OVERHEAD_MS = 5000;
const HOST = "127.0.0.1";

/** The port that a container's startup probe connects to, if any. */
export function probedPort({ name, startupProbe: probe, ports }: Container): number | undefined {
  const port = (probe?.httpGet ?? probe?.tcpSocket ?? probe?.grpc)?.port;
  if (typeof port !== "string") return port;
  const named = ports?.find((each) => each.name === port);
  if (!named) throw new CannotRun("InvalidPod", `container "${name}" has no port named "${port}" for its startupProbe`);
  return named.containerPort;
}

function accepts(port: number): Promise<boolean> {
  const socket = connect(port, HOST).setTimeout(DROP_MS);
  return new Promise<boolean>((resolve) => {
    for (const event of ["data", "timeout"]) socket.on(event, () => resolve(event === "data" || !socket.connecting));
    for (const event of ["error", "close"]) socket.on(event, () => resolve(false));
  }).finally(() => socket.destroy());
}

function answers(
  port: number,
  { scheme, path = "/", httpHeaders = [] }: V1HTTPGetAction,
  signal: AbortSignal,
): Promise<boolean> {
  const headers = Object.fromEntries(httpHeaders.map(({ name, value }) => [name, value]));
  // The kubelet checks no certificate either.
  const options = {
    host: HOST,
    port,
    path: path.replace(/^\/?/, "/"),
    headers,
    signal,
    agent: false,
    rejectUnauthorized: false,
  };
  return new Promise((resolve) => {
    const sent = (scheme === "HTTPS" ? https : http)(options, ({ statusCode = 0 }) => {
      resolve(statusCode >= 200 && statusCode < 400);
      sent.destroy();
    });
    sent.on("error", () => resolve(false)).end();
  });
}

/** Whether a sidecar passes its startup probe before it exits or runs out of tries. The defaults are Kubernetes'. */
export async function passesStartupProbe(
  container: EngineContainer,
  { startupProbe: probe }: Container,
  port: number | undefined,
  signal: AbortSignal,
): Promise<boolean> {
  if (!probe) return true;
  const { initialDelaySeconds = 0, periodSeconds = 10, timeoutSeconds = 1, failureThreshold = 3 } = probe;
  const within = (ms: number): AbortSignal => AbortSignal.any([signal, AbortSignal.timeout(ms)]);
  const passes = (): Promise<boolean> => {
    if (port === undefined)
      return container.succeeds(probe.exec?.command ?? [], within(timeoutSeconds * 1000 + EXEC_OVERHEAD_MS));
    return probe.httpGet ? answers(port, probe.httpGet, within(timeoutSeconds * 1000)) : accepts(port);
  };
  await sleep(initialDelaySeconds * 1000, undefined, { signal });
  // It has as long as on a cluster, but is asked more often, so that an author does not wait.
  const giveUpAt = Date.now() + periodSeconds * failureThreshold * 1000;
  while (!container.hasExited) {
    const isLastTry = Date.now() >= giveUpAt;
    if (await passes()) return true;
    if (isLastTry) break;
    await sleep(DROP_MS, undefined, { signal });
  }
  return false;
}
