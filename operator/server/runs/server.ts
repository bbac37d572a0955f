import Fastify, { type FastifyInstance } from "fastify";
import type { Logger } from "pino";
import { ApiError, type Kube } from "../../kube/port.ts";
import { useStore } from "../../runs/files/index.ts";
import type { FileStore } from "../../store/file-store.ts";
import { HttpError } from "../http-error.ts";
import { fileRoutes } from "./file-routes.ts";
import { type Api, describeError, expectBodySoon, SLOW_BODY_MS, useLosslessJson } from "./http.ts";
import { serveOpenApi } from "./openapi.ts";
import { SAFETY_HEADERS, servePage } from "./page.ts";
import { runRoutes } from "./run-routes.ts";
import { scheduleRoutes } from "./schedule-routes.ts";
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
  /** The install's store. A launch of `baton ui` reaches it as the command line does. */
  store?: FileStore;
  log?: Pick<Logger, "error">;
  streams?: Partial<StreamLimits>;
}

// What etcd takes in one object.
const BODY_BYTES = 1_500_000;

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
    requestTimeout: SLOW_BODY_MS,
    forceCloseConnections: true,
    exposeHeadRoutes: false,
    routerOptions: { maxParamLength: 253 },
  });
  const streams = new Streams({ ...STREAM_LIMITS, ...options.streams });
  server.addHook("preClose", async () => streams.closeAll());
  server.addHook("onRequest", async (_request, reply) => void reply.headers(SAFETY_HEADERS));
  server.addHook("onRequest", expectBodySoon);
  useLosslessJson(server);
  answerRefusals(server, options);
  serveOpenApi(server);
  servePage(server);

  const isLaunch = options.realm === "launch";
  const openStore = (): FileStore => {
    if (options.store) return options.store;
    throw new HttpError(409, "NoStore", "this install has no store for files; set `store` in the chart's values");
  };
  const routes = async (api: Api): Promise<void> => {
    api.decorateRequest("callerKube");
    api.addHook("onRequest", async (request) => {
      const token = /^Bearer ([!-~]+)$/i.exec(request.headers.authorization ?? "")?.[1];
      if (!token) throw new HttpError(401, "Unauthorized", "send a token in the header Authorization: Bearer TOKEN");
      request.callerKube = options.kubeFor(token);
      if (!isLaunch) useStore(request.callerKube, openStore);
    });
    api.get(
      "/session",
      { schema: { operationId: "getSession", summary: "Namespaces to look in", response: { 200: session } } },
      ({ callerKube, headers }) => sessionOf(callerKube, headers.authorization ?? "", options.namespaces ?? []),
    );
    runRoutes(api, streams);
    taskRoutes(api, streams);
    scheduleRoutes(api);
    serviceRoutes(api, options.instance);
    fileRoutes(api, { instance: options.instance, served: isLaunch ? [] : (options.namespaces ?? []) });
  };
  server.register(routes, { prefix: "/api/v1" });
  return server;
}
