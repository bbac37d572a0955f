import Fastify, { type FastifyError, type FastifyInstance } from "fastify";
import { formatCount } from "../../api/limits.ts";
import { sha256 } from "../../api/names.ts";
import { isFinished } from "../../api/resources.ts";
import { ValueLost } from "../../api/stored.ts";
import type { Context } from "../../controllers/context.ts";
import { cancelChild } from "../../controllers/offspring.ts";
import { hasCode } from "../../kube/port.ts";
import { HttpError } from "../http-error.ts";
import { checkCall } from "./call.ts";
import { type Caller, Callers } from "./caller.ts";
import { Changes } from "./changes.ts";
import { childOf, isOwnedBy } from "./children.ts";
import { enqueue, type Place } from "./enqueue.ts";
import { outcomeText } from "./outcome.ts";
import * as requests from "./requests.ts";
import { waitForAny } from "./wait.ts";

const { checked, parseBody } = requests;

interface Request {
  caller: Caller;
  text: string;
  query: unknown;
  /** Aborts when the client has gone. */
  signal: AbortSignal;
}

function asHttpError(error: FastifyError): HttpError {
  const { statusCode = 500, message } = error;
  if (error instanceof HttpError) return error;
  if (error instanceof ValueLost) return new HttpError(410, "ValueLost", message);
  if (hasCode(error, 400, 413, 422)) return new HttpError(422, "InvalidSpec", message);
  if (statusCode === 413) {
    return new HttpError(
      413,
      "InvalidSpec",
      `the request is over the limit of ${formatCount(requests.BODY_BYTES)} bytes`,
    );
  }
  return statusCode < 500
    ? new HttpError(statusCode, "BadRequest", message)
    : new HttpError(503, "Unavailable", message);
}

/** The API that a service with `children: true` calls: docs/task-api.md. It keeps no state of its own. */
export function taskApi(context: Context): FastifyInstance {
  // Clients repeat what a shutdown cuts off, so long polls need not hold it up.
  const server = Fastify({ bodyLimit: requests.BODY_BYTES, forceCloseConnections: true, requestTimeout: 60_000 });
  const callers = new Callers(context);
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
    if (reason === "Unavailable") context.log.warn({ err: error, url: request.url }, "task API request failed");
    // fastify would hang up on an oversized body, and a client that is still sending would never read why.
    reply.removeHeader("connection");
    return reply.code(statusCode).send({ reason, message });
  });

  function route(name: string, answer: (request: Request) => Promise<string | object>): void {
    server.post(`/v1/${name}`, {
      // Before the body is read, so that a stranger cannot make the operator hold one.
      onRequest: async (request) =>
        request.setDecorator("caller", await callers.identify(request.headers.authorization)),
      handler(request, reply) {
        const gone = new AbortController();
        reply.type("application/json").raw.once("close", () => gone.abort());
        const caller = request.getDecorator<Caller>("caller");
        return answer({ caller, text: String(request.body ?? ""), query: request.query, signal: gone.signal });
      },
    });
  }

  const start = ({ caller }: Request, body: requests.CallBody, place: Place): Promise<object> =>
    enqueue(context, caller, checkCall(caller, body), place);

  route("children", (request) => {
    const { occurrence = "0", index } = checked(requests.callQuery, { ...(request.query as object) });
    const key = `${sha256(request.text)}/${Number(occurrence)}`;
    const body = checked(requests.callBody, parseBody(request.text), 422);
    return start(request, body, { role: "child", key, index: index === undefined ? undefined : Number(index) });
  });

  route("next", (request) => {
    const body = checked(requests.nextBody, parseBody(request.text), 422);
    const inherit = body.inherit ?? body.inject === undefined;
    return start(request, { ...body, inherit }, { role: "next", key: sha256(request.text) });
  });

  route("check", async ({ caller, text }) => {
    checkCall(caller, checked(requests.callBody, parseBody(text), 422));
    return {};
  });

  route("wait", ({ caller, text, signal }) => {
    const { ids, seconds = Infinity } = checked(requests.waitBody, parseBody(text, JSON.parse));
    const ms = Math.min(seconds, requests.LONGEST_POLL_SECONDS) * 1000;
    return waitForAny(context, changes, caller, { ids, ms, signal });
  });

  route("results", async ({ caller, text }) => {
    const { id, ...knobs } = checked(requests.resultsBody, parseBody(text));
    let chain = await childOf(context, caller, id);
    // The replica that said it had ended may be ahead of this one.
    if (!isFinished(chain))
      chain = (await context.kube.get("Chain", chain.metadata.namespace, chain.metadata.name)) ?? chain;
    if (!isFinished(chain))
      throw new HttpError(409, "NotFinished", `Wait for the child ${id} before reading its results`);
    return outcomeText(context, caller, { id, chain }, knobs);
  });

  route("cancel", async ({ caller, text }) => {
    const { id } = checked(requests.cancelBody, parseBody(text));
    const chain = await childOf(context, caller, id);
    if (!isOwnedBy(chain, caller)) {
      throw new HttpError(403, "Forbidden", `only the Task that first enqueued "${id}" may cancel it`);
    }
    if (!isFinished(chain)) await cancelChild(context, chain);
    return {};
  });

  return server;
}
