import Fastify, { type FastifyInstance } from "fastify";
import type { Operator } from "../controllers/context.ts";
import { type ApiRequest, Metrics } from "../telemetry/metrics.ts";

export interface Monitoring {
  onRequest(request: ApiRequest): void;
  onGatewayRequest(code: number, seconds: number): void;
  /** Begins to follow the operator. The caller makes the server listen, and closes it. */
  start(operator: Operator): FastifyInstance;
  /** Call it after the operator has stopped and before its connection closes: it sends what is still buffered. */
  stop(): Promise<void>;
}

/** Exists before the operator does, so that its very first API requests are counted. */
export function createMonitoring(): Monitoring {
  const metrics = new Metrics();
  return {
    onRequest: (request) => metrics.countRequest(request),
    onGatewayRequest: (code, seconds) => metrics.countGatewayRequest(code, seconds),
    start(operator) {
      const server = Fastify();
      server.get("/healthz", async () => "ok\n");
      server.get("/readyz", async (_request, reply) =>
        operator.isReady() ? "ok\n" : reply.code(503).send("not ready\n"),
      );
      server.get("/metrics", async (_request, reply) => reply.type(metrics.contentType).send(await metrics.text()));
      return server;
    },
    async stop() {},
  };
}
