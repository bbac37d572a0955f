import { CONTENT_TYPE, type Envelope } from "./cloud-event.ts";
import { SEND_TIMEOUT_MS, type Sink } from "./sink.ts";

/** The receiver objects to this event, so sending it again would only block those behind it. */
const REFUSALS = [400, 413, 422];

/** Posts each event on its own, in structured mode, which every CloudEvents receiver takes. */
export function httpSink(url: string, env: NodeJS.ProcessEnv): Sink {
  const authorization = env.BATON_TELEMETRY_HTTP_AUTHORIZATION?.trim();
  // fetch would put the value in its error, and so in the log.
  if (authorization && !/^[\x20-\x7e]+$/.test(authorization)) {
    throw new Error("BATON_TELEMETRY_HTTP_AUTHORIZATION must be one line of ASCII");
  }
  const headers = { "content-type": CONTENT_TYPE, ...(authorization && { authorization }) };
  const closing = new AbortController();

  async function isRefused({ body }: Envelope): Promise<boolean> {
    const signal = AbortSignal.any([closing.signal, AbortSignal.timeout(SEND_TIMEOUT_MS)]);
    const response = await fetch(url, { method: "POST", headers, body, signal, redirect: "manual" });
    // Reading the answer to its end lets the connection be used again.
    await response.body?.pipeTo(new WritableStream());
    if (response.ok || REFUSALS.includes(response.status)) return !response.ok;
    throw new Error(`the receiver answered ${response.status}`);
  }

  return {
    name: "http",
    batchSize: 8,
    send: async (batch) => (await Promise.all(batch.map(isRefused))).filter(Boolean).length,
    close: async () => closing.abort(),
  };
}
