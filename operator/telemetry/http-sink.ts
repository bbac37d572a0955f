import { once } from "node:events";
import http, { type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import https from "node:https";
import { finished } from "node:stream/promises";
import { createAgent } from "../kube/agent.ts";
import { proxyFromEnvironment } from "../kube/proxy-choice.ts";
import { CONTENT_TYPE, type Envelope } from "./cloud-event.ts";
import { SEND_TIMEOUT_MS, type SendResult, type Sink } from "./sink.ts";

/** The receiver objects to this event, so it would be no use to send it again. */
const REFUSALS = [400, 413, 422];
/** Below the five seconds after which many servers close an idle connection. */
const IDLE_CONNECTION_MS = 4000;

/** `Retry-After` is seconds or a date. A date is measured by the receiver's own clock, if it shows that. */
function retryAfterMs({ "retry-after": value = "", date = "" }: IncomingHttpHeaders): number | undefined {
  const ms = /^\d+(\.\d+)?$/.test(value) ? Number(value) * 1000 : Date.parse(value) - (Date.parse(date) || Date.now());
  return ms > 0 ? ms : undefined;
}

/** Posts each event on its own, in structured mode, which every CloudEvents receiver takes. */
export function httpSink(address: string, env: NodeJS.ProcessEnv): Sink {
  const authorization = env.BATON_TELEMETRY_HTTP_AUTHORIZATION?.trim();
  if (authorization && !/^[\x20-\x7e]+$/.test(authorization)) {
    throw new Error("BATON_TELEMETRY_HTTP_AUTHORIZATION must be one line of ASCII");
  }
  const headers = { "content-type": CONTENT_TYPE, "user-agent": "baton", ...(authorization && { authorization }) };
  const url = new URL(address);
  const proxy = proxyFromEnvironment(url, env);
  const agent = createAgent(url, { keepAlive: true, timeout: IDLE_CONNECTION_MS }, proxy && { url: proxy });
  const closing = new AbortController();

  async function post({ body }: Envelope): Promise<SendResult> {
    const signal = AbortSignal.any([closing.signal, AbortSignal.timeout(SEND_TIMEOUT_MS)]);
    const request = (url.protocol === "https:" ? https : http).request(url, { method: "POST", headers, agent, signal });
    request.on("error", () => {}).end(body);
    const [response] = (await once(request, "response", { signal })) as [IncomingMessage];
    // Reading the answer to its end lets the connection be used again. Its status counts even if the rest is cut off.
    await finished(response.resume()).catch(() => {});
    const code = response.statusCode ?? 0;
    if (code >= 200 && code < 300) return "sent";
    const wait = retryAfterMs(response.headers);
    // With a time to come back, even a 413 is temporary.
    if (REFUSALS.includes(code) && wait === undefined) return "refused";
    return { error: new Error(`the receiver answered ${code}`), retryAfterMs: wait };
  }

  return {
    name: "http",
    batchSize: 8,
    keepsOrder: false,
    send: (batch) => Promise.all(batch.map((event) => post(event).catch((error: unknown) => ({ error })))),
    async close() {
      closing.abort();
      agent.destroy();
    },
  };
}
