import { once } from "node:events";
import type { FastifyInstance } from "fastify";
import { pino } from "pino";
import { systemClock } from "../kube/clock.ts";
import type { Connection } from "../kube/connect.ts";
import { createMonitoring } from "../server/monitoring.ts";
import { runApi } from "../server/runs/server.ts";
import { taskApi } from "../server/tasks/server.ts";
import type { Settings } from "../settings/settings.ts";
import { startOperator } from "./operator.ts";

type Monitoring = ReturnType<typeof createMonitoring>;

/** Runs the operator and its servers until it is told to stop or loses its Lease. It answers with the exit code. */
export async function runOperator(
  connect: (onRequest: Monitoring["onRequest"]) => Connection | Promise<Connection>,
  settings: Settings,
): Promise<number> {
  const { listen, watchNamespaces: namespaces, instance } = settings;
  const log = pino({
    level: settings.logLevel,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level) => ({ level }) },
  });
  const signalled = Promise.race([once(process, "SIGTERM"), once(process, "SIGINT")]).then(() => "signal" as const);
  const monitoring = createMonitoring();
  const connection = await connect(monitoring.onRequest);
  // The S3 client takes over 20 MB, which an install with no store does without.
  const s3 = settings.store.bucket ? await import("./store.ts") : undefined;
  const store = s3?.openStore(connection.kube, settings);
  const stopping = new AbortController();
  if (store) void s3?.tryStore(store, log, stopping.signal);
  const operator = startOperator({ kube: connection.kube, settings, log, clock: systemClock, store });
  const health = monitoring.start(operator);
  await health.listen({ host: listen.host, port: listen.metrics });

  const servers: [FastifyInstance, number][] = [
    [taskApi(operator.context), listen.tasks],
    [runApi({ kubeFor: connection.withToken, namespaces, instance, log, store }), listen.api],
  ];
  if (settings.gateway.enabled) {
    const { gateway } = await import("../server/gateway/server.ts");
    servers.push([gateway(operator.context, { onRequest: monitoring.onGatewayRequest }), listen.gateway]);
  }
  const triggers = settings.triggers.enabled
    ? (await import("./triggers.ts")).serveTriggers(operator, monitoring.onDelivery)
    : undefined;
  await triggers?.server.listen({ host: listen.host, port: listen.triggers });
  for (const [server, port] of servers) await server.listen({ host: listen.host, port });
  log.info({ server: connection.server, namespaces, instance, listen }, "started");

  // Once deposed, waiting for anything would only let a queued retry reach the API server.
  if ((await Promise.race([signalled, operator.deposed])) !== "signal") return 1;
  log.info("stopping");
  stopping.abort();
  const closing = Promise.all([...servers.map(([server]) => server.close()), triggers?.stop()]);
  await operator.stepDown();
  await closing;
  await operator.stop();
  await monitoring.stop();
  await health.close();
  store?.bucket.close();
  connection.close();
  return 0;
}
