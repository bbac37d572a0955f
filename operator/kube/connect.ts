import { type Clock, systemClock } from "./clock.ts";
import { Credentials } from "./credentials.ts";
import { HttpKube } from "./http-kube.ts";
import { findTarget, type Target } from "./kubeconfig.ts";
import type { Kube } from "./port.ts";
import { type RequestRecord, request } from "./transport.ts";

export type { RequestRecord };

export interface ConnectOptions {
  kubeconfig?: string;
  context?: string;
  /** A bearer token to use instead of the kubeconfig's user. */
  token?: string;
  /** Told of every try of every request. */
  onRequest?(record: RequestRecord): void;
  clock?: Clock;
}

export interface Connection {
  kube: Kube;
  /** The context's namespace, or the pod's own. */
  namespace: string;
  server: string;
  /** The same server, with only this bearer token as credentials. All tokens share one set of connections. */
  withToken(token: string): Kube;
  /** For a path that is no object's, such as `/version`. A body is a review, which changes nothing. */
  ask<Answer>(path: string, body?: object): Promise<Answer>;
  /** Breaks off every request and stream, and refuses new ones. */
  close(): void;
}

/** Throws when there is no usable kubeconfig. Nothing is sent until the first request. */
export function connect(options: ConnectOptions = {}, target: Target = findTarget(options)): Connection {
  const { token, onRequest, clock = systemClock } = options;
  const { server } = target.cluster;
  const closing = new AbortController();
  const shared = { server, clock, onRequest, underWay: new Set<() => void>(), closed: closing.signal };
  const own = new Credentials(target, clock);
  const nobody = new Credentials({ ...target, user: { name: "bearer" } }, clock);
  const withToken = (token: string): Kube => new HttpKube({ ...shared, credentials: nobody, token });
  return {
    kube: token === undefined ? new HttpKube({ ...shared, credentials: own }) : withToken(token),
    namespace: target.namespace,
    server,
    withToken,
    async ask(path, body) {
      const link = { ...shared, credentials: token === undefined ? own : nobody, token };
      const [verb, method] = body ? (["create", "POST"] as const) : (["get", "GET"] as const);
      return JSON.parse(
        await request(link, { verb, method, kind: "SubjectAccessReview", path, body, repeatable: true }),
      );
    },
    close(): void {
      closing.abort(new Error(`The connection to ${server} is closed`));
      for (const breakOff of shared.underWay) breakOff();
      for (const credentials of [own, nobody]) credentials.dropIdleConnections();
    },
  };
}
