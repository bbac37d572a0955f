import { setMaxListeners } from "node:events";
import type { IncomingMessage } from "node:http";
import Fastify, { type FastifyInstance } from "fastify";
import { mapValues } from "../../api/json.ts";
import type { Trigger } from "../../api/resources.ts";
import { clip } from "../../engine/status.ts";
import { ExpressionFailed } from "../../engine/trigger.ts";
import { sleep } from "../../kube/clock.ts";
import type { Context } from "../../state/context.ts";
import type { Triggers } from "../../state/triggers.ts";
import { type OnDelivery, TRIGGER_OUTCOMES } from "../../telemetry/trigger-metrics.ts";
import { type Answer, Refused } from "./outcomes.ts";
import { Receiver } from "./receiver.ts";
import { Uploads } from "./uploads.ts";

/** GitHub and GitLab give up after as long. */
const UPLOAD_TIMEOUT_MS = 10_000;
/** How long a request waits for a replica that has just started to list the Triggers. */
const FIRST_LIST_MS = 5000;

/** Takes deliveries for Triggers: see docs/triggers.md. The caller makes it listen, and closes it before the operator. */
export function triggerServer(context: Context, triggers: Triggers, onDelivery?: OnDelivery): FastifyInstance {
  const { settings, clock, log } = context;
  const uploads = new Uploads(settings.triggers.maxBodyBytes);
  const receiver = new Receiver(context);
  const listed = new AbortController();
  setMaxListeners(0, listed.signal);
  void triggers.synced.then(() => listed.abort());

  async function triggerAt(path: string): Promise<Trigger> {
    const key = /^\/triggers\/([^/]+\/[^/]+)\/?$/.exec(path)?.[1];
    if (!key) throw new Refused("NotFound", "a Trigger's path is /triggers/NAMESPACE/NAME");
    await sleep(clock, FIRST_LIST_MS, listed.signal);
    const trigger = triggers.store.byKey(key);
    if (trigger && !trigger.metadata.deletionTimestamp) return trigger;
    if (listed.signal.aborted) throw new Refused("NotFound", "there is no such Trigger");
    throw new Refused("Unavailable", "the operator cannot list Triggers; its log says why");
  }

  async function respond(message: IncomingMessage, path: string, search: string): Promise<Answer> {
    const trigger = await triggerAt(path);
    if (message.method !== "POST") throw new Refused("WrongMethod", "a Trigger takes only POST", { allow: "POST" });
    const secrets = await triggers.secretsOf(trigger);
    // The sender may be anyone so far, and the reason names things in the namespace.
    if (!Array.isArray(secrets)) throw new Refused("NotReady", "the Trigger is not ready; its status says why");
    const headers = mapValues(message.headersDistinct, (values = []) => values.join(", "));
    if (!["", "identity"].includes(headers["content-encoding"] ?? ""))
      throw new Refused("Unsupported", "the body must not be compressed");
    const delivery = { headers, bytes: await uploads.read(message) };
    return receiver.receive(trigger, secrets, delivery, Object.fromEntries(new URLSearchParams(search)));
  }

  function refusalFor(error: unknown, path: string): Refused {
    if (error instanceof Refused) return error;
    if (error instanceof ExpressionFailed) return new Refused("Rejected", clip(error.message));
    log.error({ err: error, path }, "a Trigger could not answer");
    return new Refused("Unavailable", "the cluster did not do what the operator asked; its log says why");
  }

  const server = Fastify({
    requestTimeout: UPLOAD_TIMEOUT_MS,
    http: { requestTimeout: UPLOAD_TIMEOUT_MS, connectionsCheckingInterval: 1000 },
    forceCloseConnections: "idle",
  });
  // A signature covers the body's exact bytes, so the handler reads them itself.
  for (const method of ["POST", "PUT", "PATCH", "DELETE", "OPTIONS"])
    server.addHttpMethod(method, { hasBody: false, overrideExisting: true });
  server.all("/*", async (request, reply) => {
    const [path = "", search = ""] = request.url.split(/\?(.*)/s);
    const answer = await respond(request.raw, path, search).catch((error): Answer => {
      const { outcome, message, headers } = refusalFor(error, path);
      reply.headers(headers);
      return { outcome, message };
    });
    const { outcome } = answer;
    if (outcome === "Unauthenticated") reply.header("www-authenticate", "Bearer");
    // Only these two are sure to be authenticated, so nobody else can fill the log.
    log[outcome === "Started" ? "info" : outcome === "Rejected" ? "warn" : "debug"]({ path, ...answer }, "delivery");
    onDelivery?.(outcome, reply.elapsedTime / 1000);
    return reply
      .code(TRIGGER_OUTCOMES[outcome])
      .type("application/json")
      .send(`${JSON.stringify(answer)}\n`);
  });
  return server;
}
