import Fastify, { type FastifyError, type FastifyInstance } from "fastify";
import { formatCount } from "../../api/limits.ts";
import { ValueLost } from "../../api/stored.ts";
import { hasCode } from "../../kube/port.ts";
import type { Context } from "../../state/context.ts";
import { StoreError, type StoreReason } from "../../store/bucket.ts";
import { HttpError } from "../http-error.ts";
import { type CallingTask, CallingTasks } from "./caller.ts";
import { Changes } from "./changes.ts";
import { fileOperationsOf } from "./files.ts";
import { type Operation, operationsOf } from "./operations.ts";
import { BODY_BYTES } from "./requests.ts";

const STORE_STATUS: Record<StoreReason, number> = {
  BadUpload: 400,
  FileMissing: 404,
  FileCorrupt: 422,
  StoreUnavailable: 503,
  DiskFull: 507,
};

function asHttpError(error: FastifyError): HttpError {
  const { statusCode = 500, message } = error;
  if (error instanceof HttpError) return error;
  if (error instanceof StoreError) return new HttpError(STORE_STATUS[error.reason], error.reason, message);
  if (error instanceof ValueLost) return new HttpError(410, "ValueLost", message);
  if (hasCode(error, 400, 413, 422)) return new HttpError(422, "InvalidSpec", message);
  if (statusCode === 413) {
    return new HttpError(413, "InvalidSpec", `the request is over the limit of ${formatCount(BODY_BYTES)} bytes`);
  }
  return statusCode < 500
    ? new HttpError(statusCode, "BadRequest", message)
    : new HttpError(503, "Unavailable", message);
}

/** The API that pods call for children and for files: docs/task-api.md. It keeps no state of its own. */
export function taskApi(context: Context): FastifyInstance {
  // Clients repeat what a shutdown cuts off, so long polls need not hold it up.
  const server = Fastify({ bodyLimit: BODY_BYTES, forceCloseConnections: true, requestTimeout: 60_000 });
  const callers = new CallingTasks(context);
  const changes = new Changes(context);

  server.addHook("onClose", async () => changes.close());
  server.decorateRequest("caller", null);
  server.removeAllContentTypeParsers();
  server.addContentTypeParser("*", { parseAs: "string" }, (_request, text, done) => done(null, text));
  server.setNotFoundHandler(({ method, url }) => {
    throw new HttpError(404, "NotFound", `the task API has no ${method} ${url}`);
  });
  server.setErrorHandler((error: FastifyError, request, reply) => {
    const { statusCode, reason, message } = asHttpError(error);
    if (statusCode >= 500) context.log.warn({ err: error, url: request.url }, "task API request failed");
    // fastify would hang up on an oversized body, and a client that is still sending would never read why.
    reply.removeHeader("connection");
    return reply.code(statusCode).send({ reason, message });
  });

  const route = (name: string, answer: Operation, use: "children" | "files"): void => {
    server.post(`/v1/${name}`, {
      // Before the body is read, so that a stranger cannot make the operator hold one.
      onRequest: async (request) =>
        request.setDecorator("caller", await callers.identify(request.headers.authorization, use)),
      handler(request, reply) {
        const gone = new AbortController();
        reply.type("application/json").raw.once("close", () => gone.abort());
        const caller = request.getDecorator<CallingTask>("caller");
        return answer({ caller, text: String(request.body ?? ""), query: request.query, signal: gone.signal });
      },
    });
  };
  for (const [name, answer] of Object.entries(operationsOf(context, changes))) route(name, answer, "children");
  for (const [name, answer] of Object.entries(fileOperationsOf(context))) route(name, answer, "files");

  return server;
}
