import { request as httpRequest, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import { stallMsOf, type TransferOptions } from "./retry.ts";
import type { Address } from "./routes.ts";

const ERROR_BYTES = 4096;

/** One request to a signed address: a PUT if it has a body, else a GET. */
export async function send(
  { url, ca }: Address,
  { headers, body }: { headers: OutgoingHttpHeaders; body?: Uint8Array },
  options: TransferOptions,
): Promise<IncomingMessage> {
  const open = options.request ?? (url.startsWith("https:") ? (await import("node:https")).request : httpRequest);
  return new Promise((resolve, reject) => {
    const timeout = stallMsOf(options);
    const { signal } = options;
    signal?.throwIfAborted();
    const request = open(url, { method: body ? "PUT" : "GET", headers, timeout, ...(ca && { ca }) });
    // Node's own `signal` option raises an uncaught error if it fires just as the response ends.
    const abort = (): void => void request.destroy();
    signal?.addEventListener("abort", abort);
    request.on("close", () => signal?.removeEventListener("abort", abort));
    request.on("timeout", () => request.destroy(new Error(`the store was silent for ${timeout / 1000}s`)));
    request.on("error", reject).on("response", resolve).end(body);
  });
}

/** The store's error code, and words for a message. They leave out the address, whose signature is a secret. */
export async function complaint(response: IncomingMessage): Promise<{ code?: string; text: string }> {
  let body = "";
  for await (const chunk of response) {
    body += chunk;
    if (body.length > ERROR_BYTES) break;
  }
  const code = /<Code>(\w{1,64})<\/Code>/.exec(body)?.[1];
  return { code, text: `the store answered ${response.statusCode} ${code ?? response.statusMessage}` };
}
