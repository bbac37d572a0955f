import Fastify, { type FastifyInstance } from "fastify";
import { sleep } from "../kube/clock.ts";
import type { Operator } from "../state/context.ts";
import { startExport } from "../telemetry/export.ts";
import { recordEvents } from "../telemetry/kubernetes-events.ts";
import { registerObjectGauges } from "../telemetry/object-gauges.ts";
import { measureOperator } from "../telemetry/operator-metrics.ts";
import { Registry } from "../telemetry/registry.ts";
import { measureRequests, type RequestHooks } from "../telemetry/request-metrics.ts";
import { measureRuns } from "../telemetry/run-metrics.ts";
import { measureServices } from "../telemetry/service-metrics.ts";
import { measureStore } from "../telemetry/store-metrics.ts";
import { measureDeliveries, type OnDelivery } from "../telemetry/trigger-metrics.ts";

export interface Monitoring extends RequestHooks {
  onDelivery: OnDelivery;
  /** Begins to follow the operator. The caller makes the server listen, and closes it. */
  start(operator: Operator): FastifyInstance;
  /** Call it after the operator has stopped and before its connection closes: it sends what is still buffered. */
  stop(): Promise<void>;
}

/** What a sink has not taken by then, the next leader replays. */
const FLUSH_MS = 3000;

function serve(operator: Operator, registry: Registry): FastifyInstance {
  const server = Fastify({ forceCloseConnections: true });
  server.get("/healthz", async () => "ok\n");
  server.get("/readyz", async (_request, reply) => (operator.isReady() ? "ok\n" : reply.code(503).send("not ready\n")));
  server.get("/metrics", async (_request, reply) => reply.type(registry.contentType).send(await registry.text()));
  return server;
}

/** Exists before the operator does, so that its very first API requests are counted. */
export function createMonitoring(env: NodeJS.ProcessEnv = process.env): Monitoring {
  const registry = new Registry();
  let stop = async (): Promise<void> => {};
  return {
    ...measureRequests(registry),
    onDelivery: measureDeliveries(registry),
    start(operator) {
      const { context } = operator;
      measureOperator(registry, operator);
      measureRuns(registry, context.signals);
      measureServices(registry, context);
      registerObjectGauges(registry, operator);
      measureStore(registry, operator);
      const eventsWritten = recordEvents(context, registry);
      const exporting = startExport(operator, registry, env);
      stop = async () => {
        const flushed = new AbortController();
        const flushing = Promise.all([eventsWritten(), exporting?.flushed()]);
        await Promise.race([flushing, sleep(context.clock, FLUSH_MS, flushed.signal)]);
        flushed.abort();
        await exporting?.close();
      };
      return serve(operator, registry);
    },
    stop: () => stop(),
  };
}
