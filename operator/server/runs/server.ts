import Fastify, { type FastifyInstance } from "fastify";
import type { Logger } from "pino";
import { ApiError, type Kube } from "../../kube/port.ts";
import { HttpError } from "../http-error.ts";
import { type Api, describeError, useLosslessJson } from "./http.ts";
import { serveOpenApi } from "./openapi.ts";
import { SAFETY_HEADERS, servePage } from "./page.ts";
import { runRoutes } from "./run-routes.ts";
import { serviceRoutes } from "./service-routes.ts";
import { sessionOf } from "./session.ts";
import { STREAM_LIMITS, type StreamLimits, Streams } from "./streams.ts";
import { taskRoutes } from "./task-routes.ts";
import { session } from "./wire.ts";

export interface RunApiOptions {
  /** The API server as the bearer of this token. The run API has no other access, so RBAC decides everything. */
  kubeFor(token: string): Kube;
  /** What the token is: a Kubernetes one, by default, or the secret of one launch of `baton ui`. */
  realm?: "kubernetes" | "launch";
  /** Namespaces to offer; the first is the default. */
  namespaces?: readonly string[];
  /** The `baton.dev/instance` label of submitted runs. */
  instance?: string;
  log?: Pick<Logger, "error">;
  streams?: Partial<StreamLimits>;
}

// What etcd takes in one object.
const BODY_BYTES = 1_500_000;
const REQUEST_TIMEOUT_MS = 60_000;

function answerRefusals(server: FastifyInstance, { realm = "kubernetes", log }: RunApiOptions): void {
  server.setNotFoundHandler(async ({ method }) => {
    throw new HttpError(404, "NotFound", `there is no such ${method} route; /api/openapi.json lists them`);
  });
  server.setErrorHandler((error, request, reply) => {
    const { status, ...refusal } = describeError(error);
    if (status === 500) log?.error({ err: error, route: request.routeOptions.url }, "a run API request failed");
    if (status !== 401) return reply.code(status).send(refusal);
    const byCluster = error instanceof ApiError;
    const whose = realm === "launch" ? "the credentials in your kubeconfig" : "the token";
    const message = byCluster ? `the cluster refused ${whose}: ${refusal.message}` : refusal.message;
    if (byCluster && realm === "launch") return reply.code(502).send({ ...refusal, message });
    return reply
      .code(401)
      .header("www-authenticate", `Bearer realm="${realm}"`)
      .send({ ...refusal, message });
  });
}

/** The run API and the web UI. The caller makes it listen, and closes it. */
export function runApi(options: RunApiOptions): FastifyInstance {
  const server = Fastify({
    bodyLimit: BODY_BYTES,
    requestTimeout: REQUEST_TIMEOUT_MS,
    forceCloseConnections: true,
    exposeHeadRoutes: false,
    routerOptions: { maxParamLength: 253 },
  });
  const streams = new Streams({ ...STREAM_LIMITS, ...options.streams });
  server.addHook("preClose", async () => streams.closeAll());
  server.addHook("onRequest", async (_request, reply) => void reply.headers(SAFETY_HEADERS));
  useLosslessJson(server);
  answerRefusals(server, options);
  serveOpenApi(server);
  servePage(server);

  const routes = async (api: Api): Promise<void> => {
    api.decorateRequest("callerKube");
    api.addHook("onRequest", async (request) => {
      const token = /^Bearer ([!-~]+)$/i.exec(request.headers.authorization ?? "")?.[1];
      if (!token) throw new HttpError(401, "Unauthorized", "send a token in the header Authorization: Bearer TOKEN");
      request.callerKube = options.kubeFor(token);
    });
    api.get(
      "/session",
      { schema: { operationId: "getSession", summary: "Namespaces to look in", response: { 200: session } } },
      ({ callerKube, headers }) => sessionOf(callerKube, headers.authorization ?? "", options.namespaces ?? []),
    );
    runRoutes(api, streams);
    taskRoutes(api, streams);
    serviceRoutes(api, options.instance);
  };
  server.register(routes, { prefix: "/api/v1" });
  return server;
}
