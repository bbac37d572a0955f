import { randomBytes, timingSafeEqual } from "node:crypto";
import type { FastifyRequest } from "fastify";
import { sha256 } from "../../api/names.ts";
import type { Runnable } from "../../api/resources.ts";
import type { Kube } from "../../kube/port.ts";
import { HttpError } from "../http-error.ts";
import { runApi } from "./server.ts";

export interface LoopbackUi {
  /** The list of runs. Like every link here it holds the secret, in the fragment, which no request carries. */
  url: string;
  urlOf(root: Runnable): string;
  close(): Promise<void>;
}

// Any port, so that it works through an SSH tunnel.
const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/;

/** Another site's page shows in Origin; one that has pointed its own name at this machine shows in Host. */
async function refuseOtherSites({ headers: { host = "", origin } }: FastifyRequest): Promise<void> {
  if (!LOOPBACK_HOST.test(host)) throw new HttpError(403, "Forbidden", "this server answers only as localhost");
  if (origin !== undefined && origin !== `http://${host}`)
    throw new HttpError(403, "Forbidden", "this server answers only its own page");
}

/** Serves the web UI to this machine, with the rights of `kube`, for whoever has the link. Port 0 takes a free one. */
export async function serveUi(options: { kube: Kube; namespace: string; port?: number }): Promise<LoopbackUi> {
  const { kube, namespace, port = 0 } = options;
  const secret = `launch-${randomBytes(24).toString("base64url")}`;
  const digest = (text: string): Buffer => Buffer.from(sha256(text));
  const server = runApi({
    realm: "launch",
    namespaces: [namespace],
    kubeFor(token) {
      if (timingSafeEqual(digest(token), digest(secret))) return kube;
      throw new HttpError(401, "Unauthorized", "that is not the secret of this launch");
    },
  });
  server.addHook("onRequest", refuseOtherSites);
  const origin = await server.listen({ host: "127.0.0.1", port });
  return {
    url: `${origin}/#/${namespace}/runs?key=${secret}`,
    urlOf: ({ kind, metadata }) =>
      `${origin}/#/${metadata.namespace}/runs/${metadata.name}?${kind === "Workflow" ? "" : `kind=${kind}&`}key=${secret}`,
    close: () => server.close(),
  };
}
