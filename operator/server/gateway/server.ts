import type { IncomingMessage } from "node:http";
import Fastify, { type FastifyInstance, type FastifyReply } from "fastify";
import { Account } from "../../jobs/account.ts";
import { JobError } from "../../jobs/errors.ts";
import { Keyring } from "../../jobs/keyring.ts";
import type { Headers, Response } from "../../jobs/response.ts";
import type { Context } from "../../state/context.ts";
import { Bodies } from "./bodies.ts";
import { type GatewayUser, GatewayUsers, LOCAL_OWNER, tokenOf } from "./callers.ts";
import { answer, type Exchange, headerOf, parseAddress } from "./exchange.ts";
import { appExecution, postedExecution } from "./execution.ts";
import { refuseOtherSites } from "./loopback.ts";
import { JobRuns } from "./runs.ts";
import { serveStorage } from "./storage.ts";

export const LOCAL_ACCOUNT = "local";

export interface GatewayOptions {
  /** Serves only the account `local`, to whoever is on this machine. Listen on loopback. */
  local?: boolean;
  onRequest?(code: number, seconds: number): void;
}

const UPLOAD_TIMEOUT_MS = 60_000;
const HEADERS_OF_STATUS: Record<number, Headers> = {
  401: [["www-authenticate", "Bearer"]],
  429: [["retry-after", "1"]],
  503: [["retry-after", "1"]],
};

function refusal({ status, message }: JobError): Response {
  const headers: Headers = [
    ["content-type", "text/plain; charset=utf-8"],
    ["x-nexe-error", message.slice(0, 500).replace(/[^ -~]/g, "?")],
  ];
  return answer(status, [...headers, ...(HEADERS_OF_STATUS[status] ?? [])], `${message}\n`);
}

function send(reply: FastifyReply, { status, headers, body }: Response): FastifyReply {
  for (const [name, pairs] of Map.groupBy(headers, ([name]) => name)) {
    reply.header(name, name === "content-type" ? pairs[0]?.[1] : pairs.map(([, value]) => value).join(", "));
  }
  return reply.code(status).header("x-content-type-options", "nosniff").send(body);
}

/** Objects, jobs and apps over HTTP: see docs/gateway.md. The caller makes it listen, and closes it before the operator. */
export function gateway(context: Context, { local = false, onRequest }: GatewayOptions = {}): FastifyInstance {
  const { settings, log } = context;
  const callers = new GatewayUsers(context.kube);
  const bodies = new Bodies(settings.gateway.maxBodyBytes);
  const keyring = new Keyring(context);
  const runs = new JobRuns(context, keyring);
  const served = local ? [LOCAL_ACCOUNT] : settings.watchNamespaces;

  async function identify(
    message: IncomingMessage,
    account: string,
    toAnApp: boolean,
  ): Promise<GatewayUser | undefined> {
    const token = tokenOf(message);
    // Locally too an app's visitors are anonymous, so that its author sees what they will.
    if (local) return token || !toAnApp ? LOCAL_OWNER : undefined;
    return token ? callers.identify(token, account) : undefined;
  }

  async function respond(message: IncomingMessage, reply: FastifyReply): Promise<Response> {
    const address = parseAddress(message.url ?? "");
    const execute = headerOf(message, "x-zerovm-execute");
    const toAnApp = address.prefix === "api" || execute === "api/1.0";
    if (local) refuseOtherSites(message, toAnApp);
    if (served.length > 0 && !served.includes(address.account)) {
      throw new JobError("NotFound", `the account ${address.account} is not served here`);
    }
    const exchange: Exchange = {
      message,
      address,
      account: new Account(context, address.account),
      caller: await identify(message, address.account, toAnApp),
      body: ({ anonymous } = { anonymous: false }) => bodies.read(message, { account: address.account, anonymous }),
    };
    if (!toAnApp && !execute) return serveStorage(exchange);
    if (!toAnApp && execute !== "1.0") throw new JobError("InvalidRequest", "X-Zerovm-Execute must be 1.0 or api/1.0");
    const execution = await (toAnApp ? appExecution : postedExecution)(exchange, settings.gateway.publicUrl);
    const began = context.clock.now();
    try {
      const signed = { ...execution, submitter: exchange.caller?.name };
      return await runs.run(address.account, signed, (id) => reply.header("x-baton-run", id));
    } finally {
      reply.header("x-chain-total-time", ((context.clock.now() - began) / 1000).toFixed(3));
    }
  }

  const server = Fastify({ requestTimeout: UPLOAD_TIMEOUT_MS, forceCloseConnections: "idle" });
  // Handlers read the body themselves: as bytes whatever its type, and only once the caller is admitted.
  for (const method of ["POST", "PUT", "PATCH", "DELETE", "OPTIONS", "COPY"]) {
    server.addHttpMethod(method, { hasBody: false, overrideExisting: true });
  }
  server.all("/*", async (request, reply) => {
    const response = await respond(request.raw, reply).catch((err) => {
      if (err instanceof JobError) return refusal(err);
      log.error({ err, method: request.method, path: request.url.split("?")[0] }, "the gateway could not answer");
      return refusal(new JobError("Unavailable", "the cluster did not do what the gateway asked; its log says why"));
    });
    bodies.release(request.raw);
    return send(reply, response);
  });
  server.addHook("onResponse", async (_request, reply) => onRequest?.(reply.statusCode, reply.elapsedTime / 1000));
  // Publishing at the start, not with the first job, also records when this install began to sign requests.
  server.addHook("onListen", () =>
    keyring.publish().catch((err) => log.warn({ err }, "could not publish the gateway's key")),
  );
  server.addHook("preClose", () => runs.close());
  return server;
}
