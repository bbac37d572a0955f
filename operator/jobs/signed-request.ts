import { canonicalJson } from "../api/json.ts";
import { sha256 } from "../api/names.ts";
import type { Runnable, Service } from "../api/resources.ts";

/** On a request's Workflow. The gateway adds it once the Workflow has a UID, which no other object will ever have. */
export const SIGNATURE_ANNOTATION = "baton.dev/job-signature";

/** What the gateway signs: that it made this very Workflow, for this request. */
export const requestStatement = ({ metadata, spec }: Runnable): object => ({
  about: "request",
  namespace: metadata.namespace,
  uid: metadata.uid,
  request: spec.args?.request,
});

/** Identifies a set of services, given as each name's layers. */
export const servicesDigest = (services: Iterable<readonly [string, readonly Service[]]>): string =>
  sha256(canonicalJson(Object.fromEntries(services)));
